/**
 * A captured graph is flat, so that neither side recurses. Each object is a node: a run of `tape` that begins at
 * `starts[id]` with its kind. Where a node holds a value, the tape has a slot: a node's id, an index into `atoms`, or
 * a small integer, told apart by the low two bits. Slots are written below as names, and lists begin with a count.
 */
export type Payload = [
  root: number,
  sequence: number,
  starts: Int32Array,
  tape: Int32Array,
  atoms: unknown[],
  prelude?: Prelude,
];

/** One piece of the program's set-up of a package: a file to load, or a captured function to call. */
export interface SetUpStep {
  readonly id: number;
  readonly place: string;
  readonly file?: string;
  readonly bytes?: Uint8Array;
}

/** What a thread needs before it revives the graph. */
export interface Prelude {
  readonly setUp: readonly SetUpStep[];
  /** Whether the code could give records getters, hidden fields, or arrays with properties. */
  readonly mayMakeExtras: boolean;
  /** The properties that it assigns, perhaps to an array. */
  readonly assignedNames: readonly string[];
  readonly environment: readonly (readonly [name: string, value: string, wasSetByProgram: boolean])[];
}

export const Slot = { node: 0, atom: 1, integer: 2, hole: 3 } as const;

export const Kind = {
  /** value */
  alias: 0,
  /** a `Reference` */
  reference: 1,
  /** id, description */
  symbol: 2,
  /** prototype, properties */
  object: 3,
  /** As `object`, with an `afterRevive` method. */
  hooked: 4,
  /** prototype, [element], properties */
  array: 5,
  /** prototype, [key, value], properties */
  map: 6,
  /** prototype, [member], properties */
  set: 7,
  /** prototype, the name of a `builtIns` entry, [argument], properties */
  builtIn: 8,
  /** constructor */
  prototype: 9,
  /**
   * a `Code`, [variable], class id, name, whether variables are needed early, [definition argument], what `super`
   * means, parent, properties, and for a class its prototype's parent and properties
   */
  function: 10,
  /** class id */
  knownClass: 11,
  /** target, this, [argument], properties */
  bound: 12,
  /** target, handler */
  proxy: 13,
  /** file, modules loaded ahead */
  require: 14,
  /** file, modules loaded ahead */
  import: 15,
  /** original */
  promisified: 16,
  /** the key under which a thread keeps it, its version, a captured function that makes it */
  remade: 17,
  /** class, what its codec gave */
  encoded: 18,
} as const;

/** Properties are a list of key, flags, and a value or a getter and a setter; then whether more may be added. */
export const Flag = { writable: 1, enumerable: 2, configurable: 4, accessor: 8, ordinary: 7 } as const;

/** A function's text, ready to compile. */
export interface Code {
  /** Names the compiled script, and so appears in stack traces. */
  readonly key: string;
  /** A function body. It returns a setter of the variables, and a maker that takes the definition arguments. */
  readonly text: string;
  readonly isMethod: boolean;
  /** As JSON, and only while tasks are being debugged. */
  readonly sourceMap?: string;
}

/** Something that every process has, or can load: where it is found, then the property names that lead to it. */
export type Reference =
  | readonly [from: "global", module: "", ...path: string[]]
  | readonly [from: "node" | "package", module: string, ...path: string[]]
  | readonly [from: "engine", entry: string, name: string];

export const scriptPrefix = "spindle-closure-";
