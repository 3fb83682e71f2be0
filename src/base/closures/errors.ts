import { inspect, types } from "node:util";
import { captureIn } from "./capture/capture.js";
import { lineageOf } from "./capture/prototypes.js";
import { scriptPrefix } from "./format.js";
import { revive } from "./revive/revive.js";
import { tracePosition } from "./source/origins.js";

/** What a task threw, as plain data. */
export interface ErrorDescription {
  readonly name: string;
  readonly message: string;
  readonly stack: string | undefined;
  /** The thrown value itself, unless it cannot travel or is very large. */
  readonly captured: Uint8Array | undefined;
}

const largestCapturedBytes = 1 << 20;
const mostObjects = 10_000;

function plainCopy(error: Error): Error {
  const copy = Object.assign(new Error(error.message), error, { name: error.name, stack: error.stack });
  return "cause" in error ? Object.assign(copy, { cause: error.cause }) : copy;
}

/** A property that cannot travel, such as the socket of a failed request, becomes its description. */
function standIn(value: object | symbol): unknown {
  if (value instanceof Error) return plainCopy(value);
  if (typeof value === "function" && value.prototype instanceof Error) return Error;
  return typeof value === "object" ? `[${lineageOf(Object.getPrototypeOf(value)).name}]` : `[${typeof value}]`;
}

export function describeError(thrown: unknown): ErrorDescription {
  let captured: Uint8Array | undefined;
  let objects = 0;
  const replace = (object: object): unknown => (++objects > mostObjects ? "[left out]" : object);
  try {
    captured = captureIn({ label: "An error", isDriver: false, sequence: 0, standIn, replace }, thrown);
  } catch {
    // The name, message and stack still arrive.
  }
  if (captured && captured.length > largestCapturedBytes) captured = undefined;
  if (thrown instanceof Error || types.isNativeError(thrown)) {
    const stack = typeof thrown.stack === "string" ? thrown.stack : undefined;
    return { name: String(thrown.name), message: String(thrown.message), stack, captured };
  }
  return { name: "Error", message: typeof thrown === "string" ? thrown : inspect(thrown), stack: undefined, captured };
}

/** What the task threw, with its stack in terms of the user's source. */
export function restoreError({ name, message, stack, captured }: ErrorDescription): unknown {
  const onError = (error: Error): void => {
    if (typeof error.stack === "string") Reflect.set(error, "stack", mapStack(withoutCallers(error.stack)));
  };
  try {
    if (captured) return revive(captured, { onError });
  } catch {
    // Its class cannot be loaded here.
  }
  const error = Object.assign(new Error(message), { name, stack: stack ?? `${name}: ${message}` });
  onError(error);
  return error;
}

const framePosition = new RegExp(`(${scriptPrefix}[0-9a-f]+):(\\d+):(\\d+)`, "g");

/** The frames below the last shipped function are the worker's, and the same for every task. */
function withoutCallers(stack: string): string {
  const last = [...stack.matchAll(framePosition)].at(-1);
  const end = last ? stack.indexOf("\n", last.index) : -1;
  const callers = stack.slice(end);
  return end >= 0 && /^(\n {4}at .*)+$/.test(callers) && callers.includes("/worker.js:") ? stack.slice(0, end) : stack;
}

function mapStack(stack: string): string {
  return stack.replace(framePosition, (whole, key: string, line: string, column: string) => {
    const source = tracePosition(key, Number(line), Number(column));
    return source ? `${source.file}:${source.line}:${source.column}` : whole;
  });
}
