import { SpindleError } from "../../../base/util/errors.js";
import type { FileStatus, FileSystem } from "../../fs/file-system.js";
import type { FileSystems } from "../../fs/file-systems.js";
import { respelled } from "../../fs/local.js";
import { nameOf, parentOf } from "../../fs/path.js";
import { mapConcurrently } from "../concurrently.js";
import { isGlob, isHidden, matchGlob, splitAtCommas } from "./glob.js";

export interface ListingOptions {
  recursive?: boolean;
  hidden?: boolean;
  /** Takes a folder that holds `data` and `index` as a Hadoop MapFile, and lists only its `data`. */
  mapFiles?: boolean;
}

/** The files that a comma list of files, folders and globs names. The items of an array are not cut at commas. */
export async function listInput(
  fileSystems: FileSystems,
  paths: string | readonly string[],
  options: ListingOptions,
): Promise<FileStatus[]> {
  const lists = await mapConcurrently(
    typeof paths === "string" ? await pathsIn(fileSystems, respelled(paths)) : paths,
    async (path) => {
      if (path === "") throw new SpindleError(`The input "${paths}" has an empty path.`);
      const pattern = await fileSystems.qualify(path);
      const fileSystem = await fileSystems.get(pattern);
      const matches = await matchInput(fileSystem, pattern, options.hidden === true);
      // `**` can match a folder and also what is in it, at any depth. Each file is read once.
      const holders = pattern.includes("**") ? foldersAbove(matches) : undefined;
      const files = await mapConcurrently(matches, async (match) =>
        match.isDirectory ? filesIn(fileSystem, match.path, options, true, holders) : [match],
      );
      return holders ? [...new Map(files.flat().map((file) => [file.path, file])).values()] : files.flat();
    },
  );
  return lists.flat();
}

function foldersAbove(matches: readonly FileStatus[]): Set<string> {
  const folders = new Set<string>();
  for (const { path } of matches) {
    for (let folder = parentOf(path); !folders.has(folder); folder = parentOf(folder)) folders.add(folder);
  }
  return folders;
}

/** A name with a comma in it means itself if it exists, also as a folder that a glob follows. */
async function pathsIn(fileSystems: FileSystems, list: string): Promise<string[]> {
  const paths = splitAtCommas(list);
  if (paths.length === 1 || list.includes(",/") || /,\w+:\//.test(list)) return paths;
  const end = list.indexOf("/", list.length - paths[paths.length - 1].length);
  const whole = await fileSystems.qualify(end < 0 ? list : list.slice(0, end));
  // A list can be too long for a name.
  const status = await (await fileSystems.get(whole)).status(whole).catch(() => undefined);
  return status ? [list] : paths;
}

async function matchInput(fileSystem: FileSystem, pattern: string, hidden: boolean): Promise<FileStatus[]> {
  const matches = await matchGlob(fileSystem, pattern, hidden);
  const visible = matches.filter((match) => hidden || match.isDirectory || !isHidden(nameOf(match.path)));
  if (visible.length > 0) return visible;
  const message =
    matches.length > 0
      ? `Input path ${pattern} is hidden, as its name starts with _ or a dot. Pass { hidden: true } to read it.`
      : isGlob(pattern)
        ? `Input pattern ${pattern} matches no files.`
        : `Input path does not exist: ${pattern}`;
  throw Object.assign(new SpindleError(message), { code: "ENOENT", path: pattern });
}

/** `holders` are folders that the pattern reaches into by itself, so they need no `recursive`. */
export async function filesIn(
  fileSystem: FileSystem,
  folder: string,
  options: ListingOptions,
  isNamed = true,
  holders?: ReadonlySet<string>,
): Promise<FileStatus[]> {
  const children = (await fileSystem.list(folder)).filter(({ path }) =>
    options.hidden ? nameOf(path) !== "_temporary" : !isHidden(nameOf(path)),
  );
  if (options.mapFiles && children.map(({ path }) => nameOf(path)).join("/") === "data/index") {
    if (!children[0].isDirectory) return [children[0]];
  }
  if (!isNamed && !options.recursive && !holders?.has(folder)) throw notAFile(folder);
  const files: FileStatus[][] = [];
  for (const child of children) {
    files.push(child.isDirectory ? await filesIn(fileSystem, child.path, options, false, holders) : [child]);
  }
  return files.flat();
}

function notAFile(path: string): SpindleError {
  return new SpindleError(
    `Not a file: ${path}. Pass { recursive: true } to read the folders inside the input, or name them with a glob.`,
  );
}
