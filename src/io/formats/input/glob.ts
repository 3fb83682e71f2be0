import { SpindleError } from "../../../base/util/errors.js";
import type { FileStatus, FileSystem } from "../../fs/file-system.js";
import { joinPath, nameOf, pathOf, rootOf } from "../../fs/path.js";
import { mapConcurrently } from "../concurrently.js";

export function isGlob(path: string): boolean {
  return /[*?[{\\]/.test(path);
}

export function isHidden(name: string): boolean {
  return name.startsWith("_") || name.startsWith(".");
}

/** Cuts at the commas that are neither escaped nor inside braces. */
export function splitAtCommas(text: string): string[] {
  const parts: string[] = [];
  let start = 0;
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    if (text[index] === "\\") index++;
    else if (text[index] === "{") depth++;
    else if (text[index] === "}" && depth > 0) depth--;
    else if (text[index] === "," && depth === 0) {
      parts.push(text.slice(start, index));
      start = index + 1;
    }
  }
  return [...parts, text.slice(start)];
}

function closingBrace(pattern: string, open: number): number {
  let depth = 0;
  for (let index = open; index < pattern.length; index++) {
    if (pattern[index] === "\\") index++;
    else if (pattern[index] === "{") depth++;
    else if (pattern[index] === "}" && --depth === 0) return index;
  }
  return -1;
}

/** Multiplies out the braces that hold a slash, so that what is left can be matched a segment at a time. */
function expandSlashes(pattern: string): string[] {
  for (let index = 0; index < pattern.length; index++) {
    if (pattern[index] === "\\") index++;
    else if (pattern[index] === "{") {
      const close = closingBrace(pattern, index);
      const body = pattern.slice(index + 1, close);
      if (close < 0 || !body.includes("/")) continue;
      const [before, after] = [pattern.slice(0, index), pattern.slice(close + 1)];
      return splitAtCommas(body).flatMap((choice) => expandSlashes(before + choice + after));
    }
  }
  return [pattern];
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
}

/** A bracket or brace that is never closed stands for itself. */
function regexSource(segment: string): string {
  let source = "";
  for (let index = 0; index < segment.length; index++) {
    const char = segment[index];
    const close = char === "{" ? closingBrace(segment, index) : char === "[" ? segment.indexOf("]", index + 2) : -1;
    if (close >= 0) {
      const body = segment.slice(index + 1, close);
      if (char === "{") source += `(?:${splitAtCommas(body).map(regexSource).join("|")})`;
      else source += /^[!^]/.test(body) ? `[^${literal(body.slice(1))}]` : `[${literal(body)}]`;
      index = close;
    } else if (char === "*") source += segment[index - 1] === "*" && source.endsWith(".*") ? "" : ".*";
    else if (char === "?") source += ".";
    else source += literal(char === "\\" ? (segment[++index] ?? char) : char);
  }
  return source;
}

export function segmentMatcher(segment: string): (name: string) => boolean {
  try {
    const regex = new RegExp(`^${regexSource(segment)}$`, "su");
    return (name) => name === segment || regex.test(name);
  } catch {
    throw new SpindleError(`"${segment}" is not a valid glob. Put a backslash before a [ that is part of the name.`);
  }
}

async function matchSegments(fileSystem: FileSystem, pattern: string, hidden: boolean): Promise<FileStatus[]> {
  const segments = pathOf(pattern).split("/").filter(Boolean);
  const statuses = async (paths: string[]): Promise<FileStatus[]> =>
    (await mapConcurrently(paths, (path) => fileSystem.status(path))).filter((status) => status !== undefined);
  let paths = [rootOf(pattern)];
  let known: FileStatus[] | undefined;
  for (const segment of segments) {
    if (known) paths = known.filter((status) => status.isDirectory).map((status) => status.path);
    if (!isGlob(segment)) {
      paths = paths.map((path) => joinPath(path, segment));
      known = undefined;
      continue;
    }
    const folders = (known ?? (await statuses(paths))).filter((status) => status.isDirectory);
    const matches = segmentMatcher(segment);
    const isWanted = (name: string): boolean =>
      matches(name) && (!isHidden(name) || isHidden(segment) || (hidden && name !== "_temporary"));
    const children = await mapConcurrently(folders, (folder) => fileSystem.list(folder.path));
    known = children.flat().filter((child) => isWanted(nameOf(child.path)));
  }
  return known ?? statuses(paths);
}

/** What a qualified pattern matches, sorted by path. Wildcards pass over hidden names unless `hidden` is set. */
export async function matchGlob(fileSystem: FileSystem, pattern: string, hidden: boolean): Promise<FileStatus[]> {
  const found = new Map<string, FileStatus>();
  for (const expanded of expandSlashes(pattern)) {
    for (const status of await matchSegments(fileSystem, expanded, hidden)) found.set(status.path, status);
  }
  return [...found.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
}
