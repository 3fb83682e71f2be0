import type { Runtime, Session } from "node:inspector";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { SpindleError } from "../util/errors.js";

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
  /** A path, a `node:` name, or whatever name the code was evaluated under. */
  readonly file: string;
  readonly isModule: boolean;
  readonly sourceMapUrl: string;
}

const objectGroup = "spindle";
const mailbox: { value?: unknown } = {};
const scripts = new Map<string, Script>();
let session: Session | undefined;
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
    const file = params.url.startsWith("file://") ? fileURLToPath(params.url) : params.url;
    scripts.set(params.scriptId, { file, isModule: params.isModule === true, sourceMapUrl: params.sourceMapURL ?? "" });
  });
  Object.defineProperty(globalThis, "__spindleMailbox", { value: mailbox, configurable: true });
  mailboxId = post<Runtime.EvaluateReturnType>("Runtime.evaluate", { expression: "__spindleMailbox" }).result.objectId;
  Reflect.deleteProperty(globalThis, "__spindleMailbox");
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

/** Reads what V8 keeps in internal slots. Slots that the object lacks are undefined. */
export function internalSlots(object: object, ...names: string[]): unknown[] {
  connected();
  mailbox.value = object;
  try {
    const { objectId } = post<Runtime.CallFunctionOnReturnType>("Runtime.callFunctionOn", {
      objectId: mailboxId,
      functionDeclaration: "function () { return this.value; }",
      objectGroup,
    }).result;
    const { internalProperties = [] } = post<Runtime.GetPropertiesReturnType>("Runtime.getProperties", {
      objectId,
      ownProperties: true,
    });
    return names.map((name) => {
      const remote = internalProperties.find((property) => property.name === name)?.value;
      return remote && dereference(remote);
    });
  } finally {
    mailbox.value = undefined;
    post("Runtime.releaseObjectGroup", { objectGroup });
  }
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

export function scriptById(scriptId: string): Script {
  if (!scripts.has(scriptId)) listScripts();
  if (!scripts.has(scriptId)) scripts.set(scriptId, { file: "", isModule: false, sourceMapUrl: "" });
  return scripts.get(scriptId) as Script;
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
