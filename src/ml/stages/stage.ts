import { checkOptions, entryOf, SpindleError } from "../../core/internal.js";
import { type Options, ParamState, type ParamTable, paramFromJson, paramToJson, type Values } from "./params.js";
import { Folder } from "./storage.js";

/** A saved stage whose metadata has been read. */
export interface Saved {
  readonly folder: Folder;
  readonly state: ParamState;
  readonly metadata: Readonly<Record<string, unknown>>;
}

/** The static side of a concrete stage. */
export interface StageClass {
  /** Spark's class, after `org.apache.spark.ml.`. */
  readonly sparkName: string;
  readonly table: ParamTable;
  restore(saved: Saved): Promise<AnyStage> | AnyStage;
}

export type AnyStage = Stage<ParamTable>;

/** One parameter of one stage, with a value to try. */
export interface ParamPair {
  readonly uid: string;
  readonly name: string;
  readonly value: unknown;
}

/** Values to try together. Made by `ParamGridBuilder`. */
export type ParamMap = readonly ParamPair[];

const sparkPackage = "org.apache.spark.ml.";
/** The oldest Spark that has all that is written. */
const sparkVersion = "3.5.0";
const classes = new Map<string, StageClass>();

export function registerStages(exported: readonly unknown[]): void {
  for (const value of exported as StageClass[]) if (value.sparkName) classes.set(sparkPackage + value.sparkName, value);
}

export function classNamed(name: unknown): StageClass | undefined {
  return classes.get(String(name));
}

/** What is worked out from a stage stays out of its fields, so that the stage can travel to a task as plain data. */
const derived = new WeakMap<object, Map<string, unknown>>();

export function remembered<T>(owner: object, key: string, make: () => T): T {
  const known = derived.get(owner) ?? new Map<string, unknown>();
  if (known.size === 0) derived.set(owner, known);
  return entryOf(known, key, make) as T;
}

/** Anything that has parameters and can be saved. It never changes: `copy` gives one with other parameters. */
export abstract class Stage<T extends ParamTable> {
  /** @internal */
  static readonly sparkName: string = "";
  /** @internal */
  static readonly table: ParamTable = {};
  /** Every parameter, with the defaults filled in. */
  readonly params: Values<T>;
  /** @internal */
  readonly state: ParamState;

  constructor(params: Options<T> = {}) {
    const { table } = this.kind;
    const fresh = ParamState.fresh(this.name, table);
    const given: object = params;
    this.state =
      given instanceof ParamState
        ? new ParamState(given.uid, given.given, { ...fresh.defaults, ...given.defaults }).within(table)
        : fresh.with(this.name, table, given);
    this.params = Object.freeze({ ...this.state.defaults, ...this.state.given }) as Values<T>;
  }

  /** Reads what `save` or Spark 3 or 4 wrote. It needs no `SparkContext`. */
  static async load<S>(this: { prototype: S }, path: string): Promise<S> {
    const stage = await loadStage(Folder.at(path));
    // biome-ignore lint/complexity/noThisInStatic: the subclass that was asked decides what is expected
    const wanted = this as unknown as StageClass & (new () => S);
    if ((stage as unknown) instanceof wanted) return stage as S;
    throw new SpindleError(
      `${path} holds a ${stage.name}, not a ${wanted.sparkName.split(".").at(-1)}. Use ${stage.name}.load.`,
    );
  }

  /** @internal */
  static restore({ state }: Saved): Promise<AnyStage> | AnyStage {
    // biome-ignore lint/complexity/noThisInStatic: it makes an instance of the subclass
    return Reflect.construct(this, [state]);
  }

  /** Tells this stage from others. A copy and a fitted model have the same. */
  get uid(): string {
    return this.state.uid;
  }

  /** @internal */
  get kind(): StageClass {
    return this.constructor as unknown as StageClass;
  }

  /** @internal */
  get name(): string {
    return this.kind.sparkName.split(".").at(-1) as string;
  }

  /** The same stage with some other parameters. */
  copy(changes: Options<T> = {}): this {
    const state = this.state.with(this.name, this.kind.table, changes);
    const params = Object.freeze({ ...state.defaults, ...state.given });
    return Object.assign(Object.create(Object.getPrototypeOf(this)), this, { state, params });
  }

  /** Writes a folder that Spark can load too. */
  async save(path: string, options: { overwrite?: boolean } = {}): Promise<void> {
    checkOptions("save", options, ["overwrite"]);
    await Folder.at(path).create(options.overwrite ?? false, (folder) => this.saveIn(folder));
  }

  toString(): string {
    return this.uid;
  }

  /** @internal The metadata goes last, so that a folder which has it is whole. */
  async saveIn(folder: Folder): Promise<void> {
    await folder.writeMetadata(this.metadataJson(await this.writeContents(folder)));
  }

  /** @internal The stages that this one holds as parameters. */
  get inner(): AnyStage[] {
    return Object.values(this.params).flatMap((value) => [value].flat().filter((item) => item instanceof Stage));
  }

  /** @internal A copy with the pairs applied to it and to the stages inside. */
  tuned(pairs: ParamMap): this {
    const inside = (value: unknown): unknown =>
      Array.isArray(value) ? value.map(inside) : value instanceof Stage ? value.tuned(pairs) : value;
    const own = pairs.filter(({ uid }) => uid === this.uid).map(({ name, value }) => [name, value]);
    const held = Object.entries(this.params).filter(([name]) => this.kind.table[name].storedAs === "folder");
    return this.copy(Object.fromEntries([...held.map(([name, value]) => [name, inside(value)]), ...own]));
  }

  /** @internal `fields` and `params` hold JSON text. */
  metadataJson({ fields = {}, params = {} }: Contents = {}): string {
    const { table, sparkName } = this.kind;
    const object = (entries: Readonly<Record<string, string>>): string =>
      `{${Object.entries(entries).map(([key, json]) => `"${key}":${json}`)}}`;
    const encoded = (values: ParamState["given"]): Record<string, string> => {
      const stored = Object.entries(values).filter(
        ([key, value]) => value !== undefined && table[key].storedAs !== "folder" && !table[key].isIgnored,
      );
      return Object.fromEntries(stored.map(([key, value]) => [key, paramToJson(table[key], value)]));
    };
    return object({
      class: `"${sparkPackage}${sparkName}"`,
      timestamp: String(Date.now()),
      sparkVersion: `"${sparkVersion}"`,
      uid: JSON.stringify(this.uid),
      paramMap: object({ ...encoded(this.state.given), ...params }),
      defaultParamMap: object(encoded(this.state.defaults)),
      ...fields,
    });
  }

  /** @internal Writes all but the metadata, and gives what to add to that. */
  protected async writeContents(_folder: Folder): Promise<Contents> {
    return {};
  }

  /** @internal */
  protected required<K extends keyof T & string>(name: K): NonNullable<Values<T>[K]> {
    const value = this.params[name];
    if (value !== undefined && value !== null) return value;
    throw new SpindleError(`${this.name} needs the parameter ${name}.`);
  }

  /** @internal The columns of a stage that takes `inputCol` or `inputCols`. */
  protected columnPairs(): [input: string, output: string][] {
    const { inputCol, inputCols, outputCol, outputCols } = this.params as {
      inputCol?: string;
      outputCol: string;
      inputCols?: string[];
      outputCols?: string[];
    };
    if (inputCol !== undefined && !inputCols && !outputCols) return [[inputCol, outputCol]];
    if (inputCol === undefined && inputCols?.length && inputCols.length === outputCols?.length) {
      return inputCols.map((input, i) => [input, outputCols[i]]);
    }
    throw new SpindleError(`${this.name} needs either inputCol and outputCol, or as many outputCols as inputCols.`);
  }
}

/** Additions to the metadata, as JSON text. */
export interface Contents {
  readonly fields?: Readonly<Record<string, string>>;
  readonly params?: Readonly<Record<string, string>>;
}

/** Entries of `paramMap` that are not parameters here, and that the stage itself reads. */
const readByStage = ["stageUids", "estimatorParamMaps"];

export async function loadStage(folder: Folder): Promise<AnyStage> {
  const metadata = await folder.readMetadata();
  const { uid, paramMap, defaultParamMap } = metadata;
  if (typeof uid !== "string") throw folder.damaged("its metadata has no uid");
  const kind = classNamed(metadata.class);
  if (!kind) throw new SpindleError(`${folder.path} holds a ${metadata.class}, which Spindle does not support.`);
  if (!(Number.parseInt(String(metadata.sparkVersion), 10) >= 3)) {
    throw new SpindleError(
      `${folder.path} was saved by Spark ${metadata.sparkVersion}. Load and save it with Spark 3 or later first.`,
    );
  }
  const { table, sparkName } = kind;
  const decoded = (values: unknown, keeps: (key: string) => boolean): Record<string, unknown> => {
    const entries = Object.entries(values ?? {}).filter(
      ([key]) => keeps(key) && !table[key]?.isIgnored && table[key]?.storedAs !== "folder",
    );
    return Object.fromEntries(entries.map(([key, json]) => [key, table[key] ? paramFromJson(table[key], json) : json]));
  };
  const defaults = decoded(defaultParamMap, (key) => Object.hasOwn(table, key));
  const given = decoded(paramMap, (key) => !readByStage.includes(key));
  const state = new ParamState(uid, {}, defaults).with(`the ${sparkName} in ${folder.path}`, table, given);
  return kind.restore({ folder, state, metadata });
}
