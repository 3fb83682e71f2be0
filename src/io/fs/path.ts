import { posix } from "node:path";
import { isWindows } from "../../base/util/platform.js";

/** The pieces of `scheme://authority/path`. Nothing is percent-decoded, and `?` and `#` are ordinary characters. */
export interface PathParts {
  /** In lower case. */
  readonly scheme: string | undefined;
  /** "" when there is none. */
  readonly authority: string;
  readonly path: string;
}

export function splitPath(path: string, hasDrives = isWindows): PathParts {
  const match = /^([a-z][a-z0-9+.-]*):(?:\/\/([^/]*)|(?=\/))(.*)$/is.exec(path);
  if (!match || (hasDrives && match[1].length === 1)) return { scheme: undefined, authority: "", path };
  return { scheme: match[1].toLowerCase(), authority: match[2] ?? "", path: match[3] || "/" };
}

export function schemeOf(path: string): string | undefined {
  return splitPath(path).scheme;
}

/** `/a/b` of `hdfs://host/a/b`. For what `node:fs` takes, see `onLocalDisk`. */
export function pathOf(path: string): string {
  return splitPath(path).path;
}

/** `hdfs://host/` of `hdfs://host/a/b`. */
export function rootOf(path: string): string {
  return withPath(path, "/");
}

/** Also resolves `.`, `..` and repeated slashes, and drops a final slash. */
export function joinPath(folder: string, ...names: string[]): string {
  return withPath(folder, posix.join(pathOf(folder), ...names).replace(/(?<=.)\/$/s, ""));
}

/** The root is its own parent. */
export function parentOf(path: string): string {
  return withPath(path, posix.dirname(pathOf(path)));
}

/** The last segment, which for the root is "". */
export function nameOf(path: string): string {
  return posix.basename(pathOf(path));
}

function withPath(original: string, path: string): string {
  const { scheme, authority } = splitPath(original);
  return scheme ? `${scheme}://${authority}${path}` : path;
}
