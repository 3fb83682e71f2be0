import { serialize } from "node:v8";
import { SpindleError } from "../../util/errors.js";
import { Flag, type Payload, type Prelude, Slot } from "../format.js";
import type { Location, Script } from "../inspector.js";

/** A variable of a function, as a step on the way to a value. */
export class Variable {
  constructor(
    readonly name: string,
    readonly isEngine: boolean,
    readonly site?: Site,
  ) {}
}

/** Where a function of the program's names a variable. `length` is that of the function's text. */
export interface Site {
  readonly script: Script;
  readonly location: Location;
  readonly name: string;
  readonly length: number;
}

/** A node, and how it was reached from the one before. */
export interface Link {
  readonly id: number;
  readonly value: object | symbol;
  readonly step: Step;
}

/** How a node was first reached from its parent: by variable, property, index, map key, or in a way not worth showing. */
export type Step = Variable | PropertyKey | { readonly mapKey: unknown } | undefined;

/** Thrown for a value that cannot travel. The message completes "captures db.socket, ...". */
export class Refusal extends Error {}

/** Stands for a node whose content is decided by the capture, and that is no value of the program's. */
export class Synthetic {
  constructor(readonly write: () => void) {}
}

const longString = 64;
const largestInteger = 2 ** 29;
/** A `Map` holds at most 2^24 entries. */
const mostIdsPerMap = 2 ** 23;

/** The nodes found so far and the tape written for them. */
export class Graph {
  readonly values: (object | symbol)[] = [];
  /** The node that is being written. */
  current = -1;
  private readonly ids = [new Map<object | symbol, number>()];
  private readonly parents: number[] = [];
  private readonly steps: Step[] = [];
  private readonly starts: number[] = [];
  private readonly atoms: unknown[] = [];
  private readonly sharedAtoms = new Map<unknown, number>();
  private tape = new Int32Array(16);
  private length = 0;

  begin(id: number, kind: number): void {
    this.current = id;
    this.starts[id] = this.length;
    this.put(kind);
  }

  put(word: number): void {
    if (this.length === this.tape.length) {
      const larger = new Int32Array(this.length * 4);
      larger.set(this.tape);
      this.tape = larger;
    }
    this.tape[this.length++] = word;
  }

  /** Leaves room for words that are known only later, and returns the function that writes them. */
  reserve(count: number): (words: readonly number[]) => void {
    const start = this.length;
    for (let index = 0; index < count; index++) this.put(0);
    return (words) => this.tape.set(words, start);
  }

  putValue(value: unknown, step?: Step): void {
    this.put(this.slot(value, step));
  }

  putList(values: readonly unknown[]): void {
    this.put(values.length);
    for (const value of values) this.putValue(value);
  }

  /** For what V8 copies by itself. It is stored once, however often it is written. */
  putAtom(atom: unknown): void {
    this.put(this.sharedAtom(atom));
  }

  /** An object that is seen for the first time becomes a node, to be written later. */
  slot(value: unknown, step?: Step): number {
    switch (typeof value) {
      case "number":
        if ((value | 0) === value && Math.abs(value) < largestInteger && !Object.is(value, -0)) {
          return (value << 2) | Slot.integer;
        }
        break;
      case "string":
        if (value.length > longString && this.sharedAtoms.size < mostIdsPerMap) return this.sharedAtom(value);
        break;
      case "object":
      case "function":
      case "symbol":
        if (value !== null) return this.idOf(value, step) << 2;
    }
    return ((this.atoms.push(value) - 1) << 2) | Slot.atom;
  }

  sharedAtom(atom: unknown): number {
    let slot = this.sharedAtoms.get(atom);
    if (slot === undefined) {
      slot = ((this.atoms.push(atom) - 1) << 2) | Slot.atom;
      if (this.sharedAtoms.size < mostIdsPerMap) this.sharedAtoms.set(atom, slot);
    }
    return slot;
  }

  private idOf(value: object | symbol, step: Step): number {
    for (const ids of this.ids) {
      const known = ids.get(value);
      if (known !== undefined) return known;
    }
    const id = this.values.push(value) - 1;
    if (id > 0 && id % mostIdsPerMap === 0) this.ids.unshift(new Map());
    this.ids[0].set(value, id);
    this.parents.push(this.current);
    this.steps.push(step);
    this.starts.push(0);
    return id;
  }

  /** The values through which the current node was reached, nearest first. */
  *holders(): Generator<object | symbol> {
    for (let id = this.parents[this.current]; id >= 0; id = this.parents[id]) yield this.values[id];
  }

  /** The way from the root to the current node. */
  trail(): Link[] {
    const links: Link[] = [];
    for (let id = this.current; id >= 0; id = this.parents[id])
      links.push({ id, value: this.values[id], step: this.steps[id] });
    return links.reverse();
  }

  putProperties(object: object, keys: readonly (string | symbol)[]): void {
    this.put(keys.length);
    for (const key of keys) {
      const { value, get, set, writable, enumerable, configurable } =
        Object.getOwnPropertyDescriptor(object, key) ?? {};
      const flags =
        (writable ? Flag.writable : 0) | (enumerable ? Flag.enumerable : 0) | (configurable ? Flag.configurable : 0);
      this.put(typeof key === "string" ? this.sharedAtom(key) : this.slot(key));
      // Newer versions of V8 give errors a native accessor for `stack`.
      if (key === "stack" && get && object instanceof Error) {
        this.put(flags | Flag.writable);
        this.putValue(object.stack, key);
      } else if (get || set) {
        this.put(flags | Flag.accessor);
        this.putValue(get, key);
        this.putValue(set, key);
      } else {
        this.put(flags);
        this.putValue(value, key);
      }
    }
    this.put(Object.isExtensible(object) ? 1 : 0);
  }

  /** Says how the user's code reaches the current node. The engine's own wrappers are left out. */
  explain(label: string, reason: string): SpindleError {
    const steps: Step[] = [];
    for (let id = this.current; id >= 0; id = this.parents[id]) steps.push(this.steps[id]);
    const paths: { text: string; isEngine: boolean }[] = [{ text: "", isEngine: true }];
    for (const step of steps.reverse()) {
      if (step instanceof Variable) paths.push({ text: step.name, isEngine: step.isEngine });
      else paths[paths.length - 1].text += stepText(step);
    }
    const ofUser = paths.filter(({ isEngine }) => !isEngine);
    const shown = (ofUser.length > 0 ? ofUser : paths.slice(-1)).map(({ text }) => shorten(text.replace(/^\./, "")));
    const path = shown.pop();
    const through = shown.length > 0 ? ` (through ${shorten(shown.join(", then "))})` : "";
    const isTheCallback = ofUser.length === 0 && typeof this.values[this.current] === "function";
    if (!path || isTheCallback) return new SpindleError(`${label} is given ${reason}`);
    const whole = ofUser.length === 1 ? /^([\p{L}\d_$]+)\./u.exec(path)?.[1] : undefined;
    const advice = whole
      ? ` All of \`${whole}\` travels: if the task needs only a part, copy that into a variable first.`
      : "";
    return new SpindleError(`${label} captures ${path}${through}, ${reason}${advice}`);
  }

  finish(root: number, sequence: number, prelude?: Prelude): Uint8Array {
    const payload: Payload = [
      root,
      sequence,
      Int32Array.from(this.starts),
      this.tape.subarray(0, this.length),
      this.atoms,
      prelude,
    ];
    return serialize(payload);
  }
}

function shorten(text: string): string {
  return text.length > 240 ? `${text.slice(0, 120)}…${text.slice(-120)}` : text;
}

function stepText(step: Exclude<Step, Variable>): string {
  if (step === undefined) return "";
  if (typeof step === "object") {
    return `.get(${typeof step.mapKey === "string" || typeof step.mapKey === "number" ? JSON.stringify(step.mapKey) : "…"})`;
  }
  if (typeof step !== "string") return `[${String(step)}]`;
  return /^[\p{L}_$][\p{L}\d_$]*$/u.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
}
