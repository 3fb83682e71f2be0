import { homedir } from "node:os";
import { SpindleError } from "../../src/base/util/errors.js";
import { isWindows } from "../../src/base/util/platform.js";
import { isRootOrHoldsHome } from "../../src/io/formats/paths.js";
import { FileError } from "../../src/io/fs/file-error.js";
import type { FileSystem } from "../../src/io/fs/file-system.js";
import { fromLocalDisk } from "../../src/io/fs/local.js";
import { joinPath, parentOf, pathOf, rootOf } from "../../src/io/fs/path.js";
import { kindOf } from "../../src/io/fs/table.js";
import { printable } from "../output.js";
import { forEachReporting, isLink, isWithin, type Paths, realPath } from "./fs-paths.js";

export interface RemoveOptions {
  readonly recursive?: boolean;
  readonly R?: boolean;
  readonly force?: boolean;
  readonly skipTrash?: boolean;
  readonly quiet?: boolean;
}

export async function remove(name: string, paths: Paths, options: RemoveOptions): Promise<void> {
  const named = await paths.qualify(name);
  // What is left of "$FOLDER/*" when the variable is empty.
  const top = isWindows ? pathOf(named).replace(/^\/[A-Z]:/, "") : pathOf(named);
  if (/^(\/\*+)+$/.test(top)) {
    throw new SpindleError(`Refusing to remove ${named}: it is everything in a root. Name what should go.`);
  }
  const fileSystem = await paths.fileSystems.get(named);
  const matches = async () => (options.force ? paths.match(name) : paths.find(name));
  const found = (await isLink(named)) ? [{ path: named, isDirectory: false }] : await matches();
  await forEachReporting(found, async ({ path, isDirectory }) => {
    const recursive = isDirectory && !(await isLink(path));
    if (recursive) {
      if (!options.recursive && !options.R) throw new FileError("EISDIR", path, "add -r to remove all that is in it");
      await checkExpendable(fileSystem, path);
    }
    const trash = options.skipTrash ? undefined : await fileSystem.trash?.(path);
    const movedTo = trash && !isWithin(path, trash) ? await moveToTrash(fileSystem, path, trash) : undefined;
    if (!movedTo) await fileSystem.delete(path, { recursive });
    const report = movedTo ? `Moved ${path} to the trash, at ${movedTo}` : `Deleted ${path}`;
    if (!options.quiet) process.stderr.write(`${printable(report)}\n`);
  });
}

async function checkExpendable(fileSystem: FileSystem, folder: string): Promise<void> {
  const kept = kindOf(folder).isLocalDisk
    ? await Promise.all([process.cwd(), homedir()].map((each) => realPath(fromLocalDisk(each))))
    : [(await fileSystem.home?.()) ?? rootOf(folder)];
  const real = await realPath(folder);
  if (!isRootOrHoldsHome(real) && !kept.some((each) => isWithin(each, real))) return;
  throw new SpindleError(
    `Refusing to remove ${folder}: it is a root, or holds the working or home folder. Name a folder inside it.`,
  );
}

/** Lays the trash out as Hadoop does, so that the NameNode empties it. */
async function moveToTrash(fileSystem: FileSystem, path: string, trash: string): Promise<string> {
  const usual = joinPath(trash, "Current", pathOf(path));
  try {
    await fileSystem.mkdir(parentOf(usual), { permission: 0o700 });
    const target = (await fileSystem.status(usual)) ? `${usual}${Date.now()}` : usual;
    await fileSystem.rename(path, target);
    return target;
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    throw new SpindleError(`Cannot move ${path} to the trash. ${error.message}. --skip-trash removes it for good.`);
  }
}
