import { EventEmitter } from "node:events";
import { types } from "node:util";
import { builtInKindOf, builtIns } from "../built-ins.js";
import { Flag, Kind, Slot } from "../format.js";
import { afterRevive } from "../hooks.js";
import { isObject, referenceTo } from "../modules/references.js";
import { type Graph, Refusal } from "./graph.js";
import { type Lineage, lineageOf, withArticle } from "./prototypes.js";

/** Listing an array's keys makes a string of every index, so longer plain arrays are taken to have no other keys. */
const longestListedArray = 10_000;

export const createInTask =
  "Create it inside the task (once per partition with mapPartitions, or once per thread with perThread), or capture only the plain data you need.";

export function hiddenStateReason({ name, hiddenState }: Lineage): string {
  return `${withArticle(name)}, ${hiddenState}. Use ordinary fields (TypeScript's \`private\` is fine), or give the class a codec: the methods [Symbol.for("spindle.encode")] and static [Symbol.for("spindle.decode")].`;
}

function nativeStateReason(value: object, { name }: Lineage): string {
  if (types.isPromise(value))
    return "a Promise, which cannot be sent to a task. Await it first, and capture its result.";
  return `${withArticle(name)}, which cannot be sent to a task: its state belongs to this process. ${createInTask}`;
}

/** Writes an object that is not a function and has no hook of its own. */
export function writeObject(graph: Graph, id: number, value: object): void {
  const prototype: object | null = Object.getPrototypeOf(value);
  const start = (kind: number): void => {
    graph.begin(id, kind);
    graph.putValue(prototype);
  };
  if (prototype === Object.prototype) {
    start(Kind.object);
    graph.putProperties(value, Reflect.ownKeys(value));
    return;
  }
  if (types.isModuleNamespaceObject(value)) {
    writeRecord(graph, id, new Map(Object.entries(value)));
    return;
  }
  const lineage = lineageOf(prototype);
  if (lineage.hiddenState) throw new Refusal(hiddenStateReason(lineage));
  if (!lineage.isNative) {
    const keys = ownKeys(value, lineage);
    start(afterRevive in value ? Kind.hooked : Kind.object);
    graph.putProperties(value, keys);
  } else if (Array.isArray(value)) {
    start(Kind.array);
    writeElements(graph, value, prototype === Array.prototype);
  } else if (types.isMap(value)) {
    start(Kind.map);
    graph.put(Reflect.get(Map.prototype, "size", value));
    Map.prototype.forEach.call(value, (entry, mapKey) => {
      graph.putValue(mapKey);
      graph.putValue(entry, isObject(entry) ? { mapKey } : undefined);
    });
    graph.putProperties(value, Reflect.ownKeys(value));
  } else if (types.isSet(value)) {
    start(Kind.set);
    graph.putList([...Set.prototype.values.call(value)]);
    graph.putProperties(value, Reflect.ownKeys(value));
  } else if (types.isArrayBuffer(value)) {
    graph.begin(id, Kind.alias);
    graph.putAtom(value);
  } else {
    writeBuiltIn(graph, id, value, lineage);
  }
}

function writeBuiltIn(graph: Graph, id: number, value: object, lineage: Lineage): void {
  const kind = builtInKindOf(value) ?? (value instanceof Error ? "error" : undefined);
  if (kind === undefined) throw new Refusal(nativeStateReason(value, lineage));
  let prototype = Object.getPrototypeOf(value);
  const keys = builtIns[kind].hasProperties ? Object.getOwnPropertyNames(value) : [];
  // Node's private subclasses have no name that another process could find them by, and add nothing that matters.
  while (lineageOf(prototype).isNodeInternal) prototype = Object.getPrototypeOf(prototype);
  graph.begin(id, Kind.builtIn);
  graph.putValue(kind === "key" ? undefined : prototype);
  graph.putAtom(kind);
  graph.putList(builtIns[kind].parts(value as never));
  graph.putProperties(value, keys);
}

function ownKeys(value: object, lineage: Lineage): (string | symbol)[] {
  const keys = Reflect.ownKeys(value);
  if (!lineage.isFromPackage) return keys;
  const isUnknown = (key: string | symbol): boolean =>
    typeof key === "symbol" && !Symbol.keyFor(key) && !referenceTo(key);
  const ofEmitter = value instanceof EventEmitter ? Reflect.ownKeys(new EventEmitter()) : [];
  const hidden = keys.find((key) => isUnknown(key) && !ofEmitter.includes(key));
  if (hidden === undefined) return keys;
  // The executor's copy of the package makes a different symbol, and would not find the field.
  throw new Refusal(
    `${withArticle(lineage.name)}, whose private state in ${String(hidden)} cannot be copied. ${createInTask}`,
  );
}

function writeElements(graph: Graph, array: unknown[], isPlain: boolean): void {
  const { length } = array;
  let present = 0;
  graph.put(length);
  for (let index = 0; index < length; index++) {
    const element = array[index];
    if (element === undefined && !(index in array)) {
      graph.put(Slot.hole);
    } else {
      graph.putValue(element, index);
      present++;
    }
  }
  const isListed = !isPlain || length <= longestListedArray;
  // Indexes come first, then `length`.
  graph.putProperties(array, isListed ? Reflect.ownKeys(array).slice(present + 1) : []);
}

/** Writes a plain object with these properties. */
export function writeRecord(graph: Graph, id: number, properties: ReadonlyMap<string, unknown>): void {
  graph.begin(id, Kind.object);
  graph.putValue(Object.prototype);
  graph.put(properties.size);
  for (const [key, value] of properties) {
    graph.putAtom(key);
    graph.put(Flag.ordinary);
    graph.putValue(value, key);
  }
  graph.put(1);
}
