import { readFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import { LEAST_UPPER_BOUND, originalPositionFor, sourceContentFor, TraceMap } from "@jridgewell/trace-mapping";
import { pathOf } from "../../util/platform.js";
import type { Script } from "../inspector.js";

/** Counted from one. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export interface SourcePosition extends Position {
  /** The whole of the file, if it can be read. */
  text(): string | undefined;
}

export { pathOf };

const maps = new WeakMap<Script, TraceMap | undefined>();

function readText(file: string): string | undefined {
  try {
    return isAbsolute(file) ? readFileSync(file, "utf8") : undefined;
  } catch {
    return undefined;
  }
}

function loadMap({ file, sourceMapUrl }: Script): TraceMap | undefined {
  if (sourceMapUrl === "") return undefined;
  const base = isAbsolute(file) ? pathToFileURL(file).href : undefined;
  try {
    const inline = /^data:[^,]*base64,/.exec(sourceMapUrl);
    if (inline) return new TraceMap(Buffer.from(sourceMapUrl.slice(inline[0].length), "base64").toString(), base);
    const url = new URL(sourceMapUrl, base);
    return new TraceMap(readFileSync(url, "utf8"), url.href);
  } catch {
    // A missing or damaged map leaves the generated position, which is still true.
    return undefined;
  }
}

/** Follows the script's source map, if it has one. */
export function toSource(script: Script | undefined, position: Position): SourcePosition {
  if (script && !maps.has(script)) maps.set(script, loadMap(script));
  const map = script && maps.get(script);
  if (map && position.line > 0) {
    const needle = { line: position.line, column: Math.max(0, position.column - 1) };
    let found = originalPositionFor(map, needle);
    if (found.source === null) found = originalPositionFor(map, { ...needle, bias: LEAST_UPPER_BOUND });
    if (found.source !== null) {
      const { source, line, column } = found;
      const file = pathOf(source);
      return { file, line, column: column + 1, text: () => sourceContentFor(map, source) ?? readText(file) };
    }
  }
  return { ...position, text: () => readText(position.file) };
}
