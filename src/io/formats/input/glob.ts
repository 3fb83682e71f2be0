import { SpindleError } from "../../../base/util/errors.js";
import type { FileStatus, FileSystem } from "../../fs/file-system.js";
import { joinPath, nameOf, pathOf, rootOf } from "../../fs/path.js";
import { mapConcurrently } from "../concurrently.js";

export function isGlob(path: string): boolean {
  return /[*?[{\\]/.test(path);
}

/** As in Spark, `_day=1` is a partition folder. */
export function isHidden(name: string): boolean {
  return (name.startsWith("_") && !name.includes("=")) || name.startsWith(".");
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
    return (name) => regex.test(name);
  } catch {
    throw new SpindleError(`"${segment}" is not a valid glob. Put a backslash before a [ that is part of the name.`);
  }
}

async function descendants(
  fileSystem: FileSystem,
  folders: FileStatus[],
  isVisible: (name: string) => boolean,
): Promise<FileStatus[]> {
  const levels: FileStatus[][] = [];
  for (let level = folders; level.length > 0; ) {
    const lists = await mapConcurrently(level, (folder) => fileSystem.list(folder.path));
    const children = lists.flat().filter(({ path }) => isVisible(nameOf(path)));
    levels.push(children);
    level = children.filter(({ isDirectory }) => isDirectory);
  }
  return levels.flat();
}

async function matchSegments(fileSystem: FileSystem, pattern: string, hidden: boolean): Promise<FileStatus[]> {
  const segments = pathOf(pattern).split("/").filter(Boolean);
  const statuses = async (paths: string[]): Promise<FileStatus[]> =>
    (await mapConcurrently(paths, (path) => fileSystem.status(path))).filter((status) => status !== undefined);
  let paths = [rootOf(pattern)];
  let known: FileStatus[] | undefined;
  for (const [index, segment] of segments.entries()) {
    if (known) paths = known.filter((status) => status.isDirectory).map((status) => status.path);
    if (!isGlob(segment)) {
      paths = paths.map((path) => joinPath(path, segment));
      known = undefined;
      continue;
    }
    const folders = (known ?? (await statuses(paths))).filter((status) => status.isDirectory);
    const isVisible = (name: string): boolean =>
      !isHidden(name) || isHidden(segment) || (hidden && name !== "_temporary");
    if (segment === "**") {
      const inside = await descendants(fileSystem, folders, isVisible);
      known =
        index === segments.length - 1 ? inside.filter(({ isDirectory }) => !isDirectory) : [...folders, ...inside];
      continue;
    }
    let matches: ((name: string) => boolean) | undefined;
    const lists = await mapConcurrently(folders, (folder) => fileSystem.list(folder.path));
    known = lists.flatMap((children) => {
      // A name such as `r[1].txt` means itself if it exists. A stray file named `*` or `*.txt` must not hide its neighbours.
      const named = children.filter(({ path }) => nameOf(path) === segment && !/^[*.]+$|^\*\.\w+$/.test(segment));
      if (named.length > 0) return named;
      const isMatch = matches ?? segmentMatcher(segment);
      matches = isMatch;
      return children.filter(({ path }) => isMatch(nameOf(path)) && isVisible(nameOf(path)));
    });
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
