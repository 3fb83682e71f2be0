import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import { encodedMap, presortedDecodedMap, type SourceMapSegment } from "@jridgewell/trace-mapping";
import type { Code } from "../format.js";
import { inspectFunction, type Location, scriptById } from "../inspector.js";
import { type Generated, generatedAs, originalOffset, variantAt } from "./code.js";
import { isEngineFile } from "./engine-code.js";
import { type SourcePosition, toSource } from "./source-maps.js";

let shipsSourceMaps = false;

/** A debugger or profiler in a task needs them to show the user's own files. Other runs are spared the cost. */
export function shipSourceMaps(wanted: boolean): void {
  shipsSourceMaps = wanted;
}

/** Traces a line and column of generated code to the user's source, given where the function was defined. */
export function originOf(generated: Generated, location: Location, line: number, column: number): SourcePosition {
  const script = scriptById(location.scriptId);
  const { text, anchor } = generated.syntax;
  const lines = text.slice(0, originalOffset(generated, line, column)).split("\n");
  const anchorLines = text.slice(0, anchor).split("\n");
  const last = (parts: string[]): number => parts[parts.length - 1].length;
  const isOnAnchorLine = lines.length === anchorLines.length;
  return toSource(script, {
    file: script.file,
    line: location.lineNumber + 1 + lines.length - anchorLines.length,
    column: 1 + last(lines) + (isOnAnchorLine ? location.columnNumber - last(anchorLines) : 0),
  });
}

/** The place in the user's source of a position in a shipped function, which a task knows by `key`. */
export function tracePosition(key: string, line: number, column: number): SourcePosition | undefined {
  const generated = generatedAs(key);
  const origin = generated?.origin?.deref();
  const location = origin && inspectFunction(origin).location;
  return generated && location && originOf(generated, location, line, column);
}

function sourceMapOf(generated: Generated, location: Location): string {
  const files = new Map<string, { index: number; lines: string[] | undefined }>();
  const names: string[] = [];
  const segmentOf = (token: string, line: number, column: number): SourceMapSegment => {
    const origin = originOf(generated, location, line + 1, column + 1);
    const file = files.get(origin.file) ?? { index: files.size, lines: origin.text()?.split("\n") };
    files.set(origin.file, file);
    const place = [column, file.index, Math.max(0, origin.line - 1), Math.max(0, origin.column - 1)] as const;
    // The bundler numbers variables whose names clash. Given the real name, a debugger shows that.
    const name = /^[\w$]+/.exec(file.lines?.[origin.line - 1]?.slice(origin.column - 1) ?? "")?.[0];
    return name && name !== token && token.startsWith(name) ? [...place, names.push(name) - 1] : [...place];
  };
  // The first line and the last are the wrapper.
  const lines = ["", ...generated.code.text.split("\n").slice(1, -1)];
  const mappings = lines.map((text, line) =>
    Array.from(text.matchAll(/[\w$]+|\S/g), (token) => segmentOf(token[0], line, token.index)),
  );
  const sources = Array.from(files.keys(), (file) => (isAbsolute(file) ? pathToFileURL(file).href : file));
  const sourcesContent = Array.from(files.values(), (file) => file.lines?.join("\n") ?? null);
  return JSON.stringify(encodedMap(presortedDecodedMap({ version: 3, names, sources, sourcesContent, mappings })));
}

/** The code that travels for `fn`. It remembers the function, so that a position in it can be traced back. */
export function codeFor(fn: object, shared: Generated): Code {
  let generated = shared;
  const location = shipsSourceMaps ? inspectFunction(fn).location : undefined;
  const file = location ? scriptById(location.scriptId).file : "";
  if (location && isAbsolute(file) && !isEngineFile(file)) {
    generated = variantAt(shared, location, () => sourceMapOf(shared, location));
  }
  if (generated.origin?.deref() !== fn) generated.origin = new WeakRef(fn);
  return generated.code;
}
