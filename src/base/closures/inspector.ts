import type { Runtime, Session } from "node:inspector";
import { createRequire } from "node:module";
import { runInThisContext } from "node:vm";
import { SpindleError } from "../util/errors.js";
import { pathOf } from "../util/platform.js";
import { scriptPrefix } from "./format.js";

/** A copy of the variables of one enclosing scope. */
export interface Scope {
  readonly description: string;
  readonly object: Record<string, unknown>;
}

/** Counted from zero. */
export interface Location {
  readonly scriptId: string;
  readonly lineNumber: number;
  readonly columnNumber: number;
}

export interface Script {
  readonly id: string;
  /** Where its text begins, in the positions that V8 reports. */
  readonly startLine: number;
  readonly startColumn: number;
  /** A path, a `node:` name, or whatever name the code was evaluated under. */
  readonly file: string;
  readonly isModule: boolean;
  readonly sourceMapUrl: string;
}

const objectGroup = "spindle";
const mailbox: { value?: unknown } = {};
const scripts = new Map<string, Script>();
let session: Session | undefined;
/** Ids only grow, so a script up to this one that is not in `scripts` has no name. */
let newestListed = 0;
let mailboxId: string | undefined;

/** A session in the same thread opens no port, and answers before `post` returns. */
function post<R>(method: string, parameters?: object): R {
  let outcome: { error: Error | null; result: unknown } | undefined;
  connected().post(method, parameters, (error, result) => {
    outcome = { error, result };
  });
  if (!outcome || outcome.error) throw outcome?.error ?? new Error(`The inspector did not answer ${method}.`);
  return outcome.result as R;
}

function connected(): Session {
  if (session) return session;
  if (!process.features.inspector) {
    throw new SpindleError("This Node was built without the inspector, which reads closures. Use an official build.");
  }
  const inspector: typeof import("node:inspector") = createRequire(import.meta.url)("node:inspector");
  session = new inspector.Session();
  session.connect();
  session.on("Debugger.scriptParsed", ({ params }) => {
    const file = pathOf(params.url);
    const { scriptId: id, startLine, startColumn, isModule = false, sourceMapURL: sourceMapUrl = "" } = params;
    newestListed = Math.max(newestListed, Number(id));
    // Generated code has no name and no end, and `scriptById` answers for it.
    if (file === "" || file.startsWith(scriptPrefix) || scripts.has(id)) return;
    scripts.set(id, { id, file, isModule, sourceMapUrl, startLine, startColumn });
  });
  // Under Jest, `globalThis` is a sandbox's, and the inspector evaluates in Node's own.
  const mainGlobal: object = runInThisContext("globalThis");
  Object.defineProperty(mainGlobal, "__spindleMailbox", { value: mailbox, configurable: true });
  mailboxId = post<Runtime.EvaluateReturnType>("Runtime.evaluate", { expression: "__spindleMailbox" }).result.objectId;
  Reflect.deleteProperty(mainGlobal, "__spindleMailbox");
  return session;
}

/** The real value behind a handle. Nothing is serialized, however large it is. */
function dereference(remote: Runtime.RemoteObject): unknown {
  const { objectId, value, unserializableValue } = remote;
  if (objectId === undefined && unserializableValue === undefined) return value;
  post("Runtime.callFunctionOn", {
    objectId: mailboxId,
    functionDeclaration: "function (value) { this.value = value; }",
    arguments: [{ objectId, unserializableValue }],
  });
  return mailbox.value;
}

function withHandle<R>(object: object, read: (objectId: string | undefined) => R): R {
  connected();
  mailbox.value = object;
  try {
    const { objectId } = post<Runtime.CallFunctionOnReturnType>("Runtime.callFunctionOn", {
      objectId: mailboxId,
      functionDeclaration: "function () { return this.value; }",
      objectGroup,
    }).result;
    return read(objectId);
  } finally {
    mailbox.value = undefined;
    post("Runtime.releaseObjectGroup", { objectGroup });
  }
}

type Properties = Record<string, { name: string; value?: Runtime.RemoteObject }[] | undefined>;

/** Reads what V8 keeps in internal slots. Slots that the object lacks are undefined. */
export function internalSlots(object: object, ...names: string[]): unknown[] {
  return withHandle(object, (objectId) => {
    const { internalProperties = [] } = post<Properties>("Runtime.getProperties", { objectId, ownProperties: true });
    return names.map((name) => {
      const remote = internalProperties.find((property) => property.name === name)?.value;
      return remote && dereference(remote);
    });
  });
}

/** The values of an object's `#private` fields. */
export function privateFields(object: object): unknown[] {
  return withHandle(object, (objectId) => {
    const { privateProperties = [] } = post<Properties>("Runtime.getProperties", { objectId, ownProperties: true });
    return privateProperties.map(({ value }) => value && dereference(value));
  });
}

/** Every function of a realm that is alive. This collects the whole heap. */
export function allFunctions(functionPrototype: object): object[] {
  return withHandle(functionPrototype, (prototypeObjectId) => {
    const { objects } = post<{ objects: Runtime.RemoteObject }>("Runtime.queryObjects", {
      prototypeObjectId,
      objectGroup,
    });
    return (dereference(objects) as unknown[]).filter((value) => typeof value === "function");
  });
}

/** Scopes come innermost first, without the global object. */
export function inspectFunction(fn: object): { location: Location | undefined; scopes: Scope[] } {
  const [location, scopes] = internalSlots(fn, "[[FunctionLocation]]", "[[Scopes]]");
  return {
    location: location as Location | undefined,
    scopes: Array.from((scopes ?? []) as Scope[]).filter((scope) => scope.description !== "Global"),
  };
}

/** Enabling the debugger lists every script. It is switched off at once, so it never pauses or slows the program. */
function listScripts(): void {
  post("Debugger.enable");
  post("Debugger.disable");
}

export function scriptById(id: string): Script {
  if (!scripts.has(id) && Number(id) > newestListed) listScripts();
  return scripts.get(id) ?? { id, file: "", isModule: false, sourceMapUrl: "", startLine: 0, startColumn: 0 };
}

/** The texts of the scripts that V8 still has. Enabling the debugger is slow, so ask for many at once. */
export function scriptTexts(ids: readonly string[]): Map<string, string> {
  const texts = new Map<string, string>();
  if (ids.length === 0) return texts;
  post("Debugger.enable");
  for (const scriptId of ids) {
    try {
      texts.set(scriptId, post<{ scriptSource: string }>("Debugger.getScriptSource", { scriptId }).scriptSource);
    } catch {
      // It has been collected.
    }
  }
  post("Debugger.disable");
  return texts;
}

let isListFresh = false;

/** All scripts that are loaded now. The captures of one action share one look. */
export function currentScripts(): Script[] {
  if (!isListFresh) {
    listScripts();
    isListFresh = true;
    queueMicrotask(() => {
      isListFresh = false;
    });
  }
  return knownScripts();
}

/** The scripts seen so far, oldest first. */
export function knownScripts(): Script[] {
  return [...scripts.values()];
}

export function scriptByFile(file: string): Script | undefined {
  const find = (): Script | undefined => knownScripts().findLast((script) => script.file === file);
  if (!find()) listScripts();
  return find();
}
