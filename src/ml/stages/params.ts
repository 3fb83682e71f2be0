import { checkOptions, SpindleError, showValue } from "../../core/internal.js";
import { DenseVector, SparseVector, type Vector } from "../math/vectors.js";

/** What a parameter may be, and how Spark stores it. */
export interface Param<T> {
  readonly fallback: T;
  /** Completes "must be ...". */
  readonly wanted: string;
  accepts(value: unknown): boolean;
  /** Spark tells 1 from 1.0. Other stages are stored in folders of their own. */
  readonly storedAs: "json" | "doubles" | "vector" | "folder";
  /** Tunes only Spark's own engine. It is taken and has no effect. */
  readonly isIgnored?: boolean;
}

export type ParamTable = Readonly<Record<string, Param<unknown>>>;

/** Every parameter of a stage. */
export type Values<T extends ParamTable> = { readonly [K in keyof T]: T[K]["fallback"] };

/** The parameters that a constructor takes. */
export type Options<T extends ParamTable> = Partial<Values<T>>;

interface Range {
  readonly words: string;
  holds(value: number): boolean;
}

export const anyNumber: Range = { words: "", holds: () => true };
export const from = (least: number): Range => ({ words: ` from ${least}`, holds: (value) => value >= least });
export const above = (bound: number): Range => ({ words: ` above ${bound}`, holds: (value) => value > bound });
export const between = (least: number, most: number): Range => ({
  words: ` from ${least} to ${most}`,
  holds: (value) => value >= least && value <= most,
});
export const share: Range = { words: " above 0 and up to 1", holds: (value) => value > 0 && value <= 1 };

export function custom<T>(
  fallback: T,
  wanted: string,
  accepts: (value: unknown) => boolean,
  storedAs: Param<T>["storedAs"] = "json",
): Param<T> {
  return { fallback, wanted, accepts, storedAs };
}

export function whole(fallback: number, range: Range): Param<number> {
  return custom(
    fallback,
    `a whole number${range.words}`,
    (value) => Number.isInteger(value) && range.holds(value as number),
  );
}

export function real(fallback: number, range: Range = from(0)): Param<number> {
  return custom(
    fallback,
    `a number${range.words}`,
    (value) => typeof value === "number" && range.holds(value),
    "doubles",
  );
}

export function flag(fallback: boolean): Param<boolean> {
  return custom(fallback, "true or false", (value) => typeof value === "boolean");
}

export function text(fallback: string): Param<string> {
  return custom(fallback, "a string", (value) => typeof value === "string");
}

/** The first is the default. */
export function choice<const C extends string>(...choices: C[]): Param<C> {
  return custom(choices[0], `one of ${choices.map((name) => `"${name}"`).join(", ")}`, (value) =>
    choices.includes(value as C),
  );
}

export function optional<T>(param: Param<T>): Param<T | undefined> {
  return { ...param, fallback: undefined };
}

export function list<T>(item: Param<T>): Param<readonly T[] | undefined> {
  const accepts = (value: unknown): boolean => Array.isArray(value) && value.every((entry) => item.accepts(entry));
  return custom(undefined, `an array, each entry ${item.wanted}`, accepts, item.storedAs);
}

export function ignored<T>(param: Param<T>): Param<T | undefined> {
  return { ...optional(param), isIgnored: true };
}

export const lacking: Param<undefined> = custom(undefined, "left out, since Spindle does not support it", () => false);
export const vectorParam: Param<Vector | undefined> = custom(
  undefined,
  "a vector",
  (value) => value instanceof DenseVector || value instanceof SparseVector,
  "vector",
);
export const columnName: Param<string | undefined> = optional(text(""));
export const columnNames: Param<readonly string[] | undefined> = list(text(""));
/** The same in every run, so that a result repeats unless another seed is given. */
export const seed: Param<number> = whole(0, anyNumber);

export const oneColumn = { inputCol: columnName, outputCol: text("") };
export const manyColumns = { ...oneColumn, inputCols: columnNames, outputCols: columnNames };
export const predicting = { featuresCol: text("features"), predictionCol: text("prediction") };
export const supervised = { ...predicting, labelCol: text("label"), weightCol: columnName };
export const sparkTuning = { aggregationDepth: ignored(whole(2, from(2))), maxBlockSizeInMB: ignored(real(0)) };
export const optimizing = {
  ...sparkTuning,
  regParam: real(0),
  maxIter: whole(100, from(0)),
  tol: real(1e-6),
  fitIntercept: flag(true),
  standardization: flag(true),
};

type Entries = Readonly<Record<string, unknown>>;

/** A stage's identity and parameters. A model takes over those of its estimator. */
export class ParamState {
  constructor(
    readonly uid: string,
    readonly given: Entries,
    readonly defaults: Entries,
  ) {}

  static fresh(name: string, table: ParamTable): ParamState {
    const uid = `${name}_${Math.random().toString(16).slice(2, 14)}`;
    const defaults = Object.entries(table).map(([key, { fallback }]) => [
      key,
      key === "outputCol" ? `${uid}__output` : fallback,
    ]);
    return new ParamState(uid, {}, Object.fromEntries(defaults));
  }

  with(name: string, table: ParamTable, options: object): ParamState {
    checkOptions(name, options, Object.keys(table));
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    for (const [key, value] of given) {
      if (table[key].accepts(value)) continue;
      throw new SpindleError(`The ${key} of ${name} is ${showValue(value)}, but must be ${table[key].wanted}.`);
    }
    const copies = given.map(([key, value]) => [key, Array.isArray(value) ? [...value] : value]);
    return new ParamState(this.uid, { ...this.given, ...Object.fromEntries(copies) }, this.defaults);
  }

  /** Only what `table` has. */
  within(table: ParamTable): ParamState {
    const kept = (entries: Entries): Entries =>
      Object.fromEntries(Object.entries(entries).filter(([key]) => Object.hasOwn(table, key)));
    return new ParamState(this.uid, kept(this.given), kept(this.defaults));
  }
}

const specialNumbers: Readonly<Record<string, number>> = { NaN: Number.NaN, Inf: Infinity, "-Inf": -Infinity };

export function doublesJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(doublesJson)}]`;
  if (Number.isFinite(value)) return /^-?\d+$/.test(String(value)) ? `${value}.0` : String(value);
  return `"${String(value).replace("Infinity", "Inf")}"`;
}

export function paramToJson({ storedAs }: Param<unknown>, value: unknown): string {
  if (storedAs === "doubles") return doublesJson(value);
  if (storedAs === "vector") return `{"type":1,"values":${doublesJson((value as Vector).toArray())}}`;
  // A seed of Spark's may have been rounded up to 2^63 on its way here.
  return JSON.stringify(Number.isInteger(value) ? Math.max(-9e18, Math.min(9e18, value as number)) : value);
}

export function paramFromJson(param: Param<unknown>, json: unknown): unknown {
  if (param.storedAs === "vector") {
    const { size, indices, values } = json as { size: number; indices?: number[]; values: number[] };
    return indices ? new SparseVector(size, indices, values) : new DenseVector(values);
  }
  if (param.storedAs !== "doubles") return json;
  return Array.isArray(json)
    ? json.map((entry) => paramFromJson(param, entry))
    : typeof json === "string"
      ? specialNumbers[json]
      : json;
}
