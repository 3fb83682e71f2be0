import {
  type FileStatus,
  type FileSystem,
  type FileSystems,
  log,
  mapConcurrently,
  matchGlob,
  nameOf,
  parentOf,
  segmentMatcher,
} from "../../../core/internal.js";
import { parseTimestamp } from "../../types/datetime-text.js";
import { SqlError } from "../../types/errors.js";
import { zoneOf } from "../../types/zones.js";
import type { FormatContext } from "../format.js";
import { badOption } from "../options.js";
import { committedFiles } from "./sink-log.js";

/** Files that share the values of the partition columns. */
export interface Folder {
  /** As the folders' names have them. */
  readonly texts: readonly (string | null)[];
  readonly files: readonly FileStatus[];
}

export interface Listing {
  /** Of the partition columns. */
  readonly names: readonly string[];
  readonly folders: readonly Folder[];
}

export const listingOptions = ["basePath", "recursiveFileLookup", "pathGlobFilter", "modifiedBefore", "modifiedAfter"];

/** Looking for a stream's log costs a request, too much for each of the folders that a wildcard may match. */
const mostLogsSought = 32;
const missingValue = "__HIVE_DEFAULT_PARTITION__";

function isHidden(name: string): boolean {
  return name.startsWith(".") || (name.startsWith("_") && !name.includes("=")) || name.endsWith("._COPYING_");
}

function unescapeName(name: string): string {
  return name.replace(/%([0-9a-f]{2})/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** The files in a folder and in all folders inside it, in order. */
export async function filesUnder(fileSystem: FileSystem, top: FileStatus): Promise<FileStatus[]> {
  let found = [top];
  while (found.some(({ isDirectory }) => isDirectory)) {
    const lists = await mapConcurrently(found, async (entry) =>
      entry.isDirectory ? (await fileSystem.list(entry.path)).filter(({ path }) => !isHidden(nameOf(path))) : [entry],
    );
    found = lists.flat();
  }
  return found;
}

export function fileFilterOf({ options, dialect }: FormatContext): (file: FileStatus) => boolean {
  const glob = options.text("pathGlobFilter");
  const matches = glob === undefined ? () => true : segmentMatcher(glob);
  const [before = Infinity, after = -Infinity] = ["modifiedBefore", "modifiedAfter"].map((name) => {
    const text = options.text(name);
    if (text === undefined) return undefined;
    const micros = parseTimestamp(text, zoneOf(options.text("timeZone") ?? dialect.timeZone));
    if (micros === undefined) throw badOption(name, text, "a time such as 2024-06-01T13:00:00");
    return Number(micros) / 1000;
  });
  return ({ path, modificationTime }) => matches(nameOf(path)) && modificationTime < before && modificationTime > after;
}

async function matchesOf(fileSystems: FileSystems, path: string): Promise<FileStatus[]> {
  const pattern = await fileSystems.qualify(path);
  const fileSystem = await fileSystems.get(pattern);
  const named = await fileSystem.status(pattern);
  const matches = named ? [named] : await matchGlob(fileSystem, pattern, false);
  if (matches.length === 0) throw new SqlError("PATH_NOT_FOUND", `Path does not exist: ${pattern}.`);
  return matches;
}

/** The `name=value` folders between a folder and the nearest of `bases` above it. */
function pairsOf(folder: string, bases: ReadonlySet<string>): { pairs: [string, string][]; top: string } {
  const pairs: [string, string][] = [];
  let top = folder;
  for (; !bases.has(top) && parentOf(top) !== top; top = parentOf(top)) {
    const [, name, value] = /^([^=]+)=(.+)$/s.exec(nameOf(top)) ?? [];
    if (name !== undefined) pairs.unshift([unescapeName(name), value]);
    else if (pairs.length > 0) break;
  }
  return { pairs, top };
}

/** A stream lists its folder many times a second, with one context. */
const lastWarnings = new WeakMap<FormatContext, string>();

function warnOfLeftOut(context: FormatContext, files: readonly FileStatus[], why: string): void {
  if (files.length === 0) return;
  const warning = `${files.length} file(s), such as ${files[0].path}, are not read, because ${why}.`;
  if (lastWarnings.get(context) !== warning) log.warn(warning);
  lastWarnings.set(context, warning);
}

async function basesOf(
  fileSystems: FileSystems,
  roots: readonly FileStatus[],
  basePath: string | undefined,
): Promise<Set<string>> {
  if (basePath === undefined)
    return new Set(roots.map(({ path, isDirectory }) => (isDirectory ? path : parentOf(path))));
  const base = await fileSystems.qualify(basePath);
  const outside = roots.find(({ path }) => !`${path}/`.startsWith(base.replace(/\/?$/, "/")));
  if (outside) throw badOption("basePath", basePath, `a folder that holds ${outside.path}`);
  return new Set([base]);
}

/** Lists files, folders and globs, and finds the partition columns in the names of the folders. */
export async function listFiles(
  fileSystems: FileSystems,
  paths: readonly string[],
  context: FormatContext,
): Promise<Listing> {
  const roots = (await mapConcurrently(paths, (path) => matchesOf(fileSystems, path))).flat();
  const lists = await mapConcurrently(roots, async (root) => {
    const fileSystem = await fileSystems.get(root.path);
    const list = (): Promise<FileStatus[]> => filesUnder(fileSystem, root);
    return root.isDirectory && roots.length <= mostLogsSought ? committedFiles(fileSystem, root.path, list) : list();
  });
  const files = lists.flat().filter(fileFilterOf(context));
  if (context.options.flag("recursiveFileLookup", false)) return { names: [], folders: [{ texts: [], files }] };

  const bases = await basesOf(fileSystems, roots, context.options.text("basePath"));
  const byFolder = new Map<string, FileStatus[]>();
  for (const file of files) {
    const siblings = byFolder.get(parentOf(file.path));
    if (siblings) siblings.push(file);
    else byFolder.set(parentOf(file.path), [file]);
  }
  const folders = [...byFolder].map(([path, files]) => ({ path, files, ...pairsOf(path, bases) }));
  const named = folders.filter(({ pairs }) => pairs.length > 0);
  if (named.length === 0) {
    const given = new Set(roots.map(({ path }) => path));
    const isGiven = ({ path }: FileStatus): boolean => given.has(path) || given.has(parentOf(path));
    warnOfLeftOut(
      context,
      files.filter((file) => !isGiven(file)),
      "they are in folders inside the input. To read them, set the option recursiveFileLookup",
    );
    return { names: [], folders: [{ texts: [], files: files.filter(isGiven) }] };
  }

  const [first] = named;
  const names = first.pairs.map(([name]) => name);
  for (const { path, pairs, top } of named) {
    if (top !== first.top) {
      throw new SqlError(
        "CONFLICTING_DIRECTORY_STRUCTURES",
        `${first.top} and ${top} both have partition folders. Set the option basePath to the table's folder, or read them apart and use union.`,
      );
    }
    if (
      pairs
        .map(([name]) => name)
        .join("/")
        .toLowerCase() !== names.join("/").toLowerCase()
    ) {
      throw new SqlError(
        "CONFLICTING_PARTITION_COLUMN_NAMES",
        `${first.path} and ${path} name different partition columns.`,
      );
    }
  }
  warnOfLeftOut(
    context,
    folders.flatMap(({ pairs, files }) => (pairs.length > 0 ? [] : files)),
    "they lie outside the partition folders",
  );
  return {
    names,
    folders: named.map(({ pairs, files }) => ({
      texts: pairs.map(([, text]) => (text === missingValue ? null : unescapeName(text))),
      files,
    })),
  };
}
