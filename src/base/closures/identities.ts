import { createHash, randomBytes } from "node:crypto";
import { sourceOf } from "./source/syntax.js";

/** A class that was revived here, and can be given newer variables and statics. */
export interface RevivedClass {
  readonly value: object;
  readonly setVariables: (values: unknown[]) => void;
  /** The keys that its source defines, on the class and on its prototype. */
  readonly sourceKeys: readonly [ReadonlySet<PropertyKey>, ReadonlySet<PropertyKey>];
  /** The task for which it was last given its values, and the sequence number of their capture. */
  taskAttemptId: number | undefined;
  sequence: number;
}

const classIds = new WeakMap<object, string>();
const ownClasses = new Map<string, WeakRef<object>>();
const forget = new FinalizationRegistry<string>((id) => ownClasses.get(id)?.deref() ?? ownClasses.delete(id));
const ordinals = new Map<string, number>();
/** Held by the class itself, so that a thread drops the classes of jobs that are over. */
const revivals = new WeakMap<object, RevivedClass>();

/** The ids of the classes that captured code has brought in the running stage. */
export const revivedLately: Set<string> = new Set();

export function revivalOf(value: object): RevivedClass | undefined {
  return revivals.get(value);
}

export function knownClassId(value: object): string | undefined {
  return classIds.get(value);
}

/** Gives one of the driver's classes an id. The same program gives it the same id in every run. */
export function assignClassId(value: object): string {
  let id = classIds.get(value);
  if (id !== undefined) return id;
  const source = typeof value === "function" ? sourceOf(value) : "";
  const digest = createHash("sha256").update(source).digest("base64url").slice(0, 12);
  const ordinal = ordinals.get(digest) ?? 0;
  ordinals.set(digest, ordinal + 1);
  id = `${digest}.${ordinal}`;
  classIds.set(value, id);
  ownClasses.set(id, new WeakRef(value));
  forget.register(value, id);
  return id;
}

export function adoptClass(id: string, revived: RevivedClass): void {
  classIds.set(revived.value, id);
  revivals.set(revived.value, revived);
  ownClasses.set(id, new WeakRef(revived.value));
  forget.register(revived.value, id);
}

export function classWithId(id: string): object | undefined {
  return ownClasses.get(id)?.deref();
}

const symbolIds = new Map<symbol, string>();
const symbols = new Map<string, symbol>();
let symbolPrefix: string | undefined;

export function symbolId(symbol: symbol): string {
  let id = symbolIds.get(symbol);
  if (id === undefined) {
    symbolPrefix ??= randomBytes(6).toString("base64url");
    id = symbolPrefix + symbols.size;
    symbolIds.set(symbol, id);
    symbols.set(id, symbol);
  }
  return id;
}

/** One symbol for each id, so that it is the same key in every closure and class of a thread. */
export function symbolWithId(id: string, description: string | undefined): symbol {
  const symbol = symbols.get(id) ?? Symbol(description);
  symbols.set(id, symbol);
  symbolIds.set(symbol, id);
  return symbol;
}
