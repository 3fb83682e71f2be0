import { types } from "node:util";
import { builtInKindOf, builtIns } from "../built-ins.js";
import { lineageOf, ownerOf } from "../capture/prototypes.js";
import { readVariable } from "../capture/variables.js";
import { inspectFunction, internalSlots, privateFields, scriptById } from "../inspector.js";
import { isObject, referenceTo } from "../modules/references.js";
import { isNative as isNativeCode, sourceOf, syntaxOf } from "../source/syntax.js";
import { isProgramFile } from "./modules.js";
import { tripwire } from "./trial.js";

const mostObjects = 50_000;

/** Schemas never change, but fill caches as they are used. Their libraries share this marker. */
export function isSchema(value: unknown): boolean {
  return isObject(value) && ("~standard" in value || "_def" in value || "__isYupSchema__" in value);
}

/** The variables of a package's function. Those of the program's functions travel, so they are always current. */
function variablesOf(fn: object): unknown[] {
  const names = [...(syntaxOf(sourceOf(fn))?.names.keys() ?? [])];
  const { location, scopes } = inspectFunction(fn);
  if (!location) return internalSlots(fn, "[[TargetFunction]]", "[[BoundThis]]", "[[BoundArgs]]");
  return names.map((name) => {
    const scope = scopes.find(({ object }) => name in object);
    return scope && readVariable(scope, name);
  });
}

function isOfProgram(fn: object): boolean {
  const { location } = inspectFunction(fn);
  return location !== undefined && isProgramFile(scriptById(location.scriptId).file);
}

/** All that an object holds, or undefined if some of it cannot be read. */
function contentsOf(value: object): unknown[] | undefined {
  if (types.isProxy(value)) return internalSlots(value, "[[Target]]", "[[Handler]]");
  if (ArrayBuffer.isView(value)) return [Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("hex")];
  const own = Reflect.ownKeys(value).flatMap((key) => {
    const { value: held, get, set } = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
    return /^(arguments|caller)$/.test(String(key)) ? [] : [String(key), held, get, set];
  });
  if (typeof value === "function") return [sourceOf(value), ...own, ...variablesOf(value)];
  const prototype = Object.getPrototypeOf(value);
  const { isNative, hiddenState } = lineageOf(prototype);
  if (hiddenState?.includes("private state")) return undefined;
  // Under Jest, the two objects have the built-ins of different realms.
  const owner = prototype && ownerOf(prototype);
  const all = [
    owner && isNativeCode(sourceOf(owner)) ? sourceOf(owner) : prototype,
    ...own,
    ...(hiddenState ? privateFields(value) : []),
  ];
  if (!isNative || Array.isArray(value)) return all;
  if (types.isMap(value) || types.isSet(value)) return [...all, ...[...value.entries()].flat()];
  if (types.isWeakMap(value) || types.isWeakSet(value)) {
    return [...all, (internalSlots(value, "[[Entries]]")[0] as unknown[] | undefined)?.length];
  }
  const kind = builtInKindOf(value);
  return kind === undefined ? undefined : [...all, ...builtIns[kind].parts(value as never)];
}

/** Whether an object that was just made holds what the driver's does, in private fields and closures too. */
export function isAlike(original: unknown, remade: unknown): boolean {
  const met = new Map<object, unknown>();
  const pairs: [unknown, unknown][] = [[original, remade]];
  for (const [a, b] of pairs) {
    if (Object.is(a, b) || b === tripwire) continue;
    if (typeof a === "symbol" && typeof b === "symbol" && a.description === b.description) continue;
    if (!isObject(a) || !isObject(b) || met.size > mostObjects) return false;
    if (referenceTo(a)) {
      if (String(referenceTo(a)) === String(referenceTo(b))) continue;
      return false;
    }
    if (met.get(a) === b || (isSchema(a) && isSchema(b))) continue;
    met.set(a, b);
    if (typeof a === "function" && typeof b === "function" && isOfProgram(a)) continue;
    const [first, second] = [contentsOf(a), contentsOf(b)];
    if (!first || first.length !== second?.length) return false;
    for (const [index, part] of first.entries()) if (part !== second[index]) pairs.push([part, second[index]]);
  }
  return true;
}

/** For loggers, which hold streams: only the settings that they keep in plain fields are compared. */
export function hasLikeSettings(original: object, remade: object): boolean {
  return [...Reflect.ownKeys(original), "level"].every((key) => {
    const value = Reflect.get(original, key);
    return isObject(value) || /^(_|prev$|curr$|diff$)/.test(String(key)) || Object.is(value, Reflect.get(remade, key));
  });
}
