import { basename } from "node:path";
import { scriptByFile } from "./inspector.js";
import { isEngineFile } from "./source/engine-code.js";
import { type Position, pathOf, type SourcePosition, toSource } from "./source/source-maps.js";

const mostFrames = 17;
const sites = new Map<string, CallSite>();

/** Where the user's code called into the engine. The source map is read when a position is first asked for. */
export class CallSite {
  readonly #generated: Position | undefined;
  #source: SourcePosition | undefined;
  #sourceLine: string | undefined;

  constructor(
    readonly method: string,
    generated: Position | undefined,
  ) {
    this.#generated = generated;
  }

  get file(): string {
    return this.#resolve()?.file ?? "<unknown>";
  }

  get line(): number {
    return this.#resolve()?.line ?? 0;
  }

  /** Such as `map at etl.ts:12`. */
  get label(): string {
    return this.#generated ? `${this.method} at ${basename(this.file)}:${this.line}` : this.method;
  }

  /** The text of the line, if the file can be read. */
  get sourceLine(): string | undefined {
    this.#sourceLine ??= this.#resolve()?.text()?.split("\n")[this.line - 1]?.trim().slice(0, 500) ?? "";
    return this.#sourceLine || undefined;
  }

  #resolve(): SourcePosition | undefined {
    this.#source ??= this.#generated && toSource(scriptByFile(this.#generated.file), this.#generated);
    return this.#source;
  }
}

export function stackFrames(most = mostFrames): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = most;
    Error.prepareStackTrace = (_error, frames) => frames;
    const holder: { stack?: NodeJS.CallSite[] } = {};
    Error.captureStackTrace(holder, stackFrames);
    return holder.stack ?? [];
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** The user's nearest frame. Unless `method` is given, it is the name of the engine function which that frame called. */
export function callSite(method?: string): CallSite {
  let called = "job";
  for (const frame of stackFrames()) {
    const file = pathOf(frame.getFileName() ?? "");
    if (file === "" || file.startsWith("node:")) continue;
    if (isEngineFile(file)) {
      called = frame.getFunctionName()?.replace(/^_|^get |(?<=[a-z])\d+$/g, "") ?? called;
      continue;
    }
    const position = { file, line: frame.getLineNumber() ?? 0, column: frame.getColumnNumber() ?? 0 };
    const key = `${method ?? called} ${file}:${position.line}:${position.column}`;
    if (!sites.has(key)) sites.set(key, new CallSite(method ?? called, position));
    return sites.get(key) as CallSite;
  }
  return new CallSite(method ?? called, undefined);
}
