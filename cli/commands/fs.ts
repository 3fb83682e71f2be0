import { SpindleError } from "../../src/base/util/errors.js";
import { log } from "../../src/base/util/log.js";
import { FileError } from "../../src/io/fs/file-error.js";
import type { FileStatus } from "../../src/io/fs/file-system.js";
import { FileSystems } from "../../src/io/fs/file-systems.js";
import { nameOf, parentOf } from "../../src/io/fs/path.js";
import { formatBytes } from "../../src/monitoring/ui/format.js";
import type { SettingOptions } from "../flags.js";
import { printable, printJson, write } from "../output.js";
import { gatherSettings } from "../settings.js";
import { type CopyOptions, copy } from "./fs-copy.js";
import { forEachReporting, Paths, walk } from "./fs-paths.js";
import { type RemoveOptions, remove } from "./fs-remove.js";

export interface ListOptions extends SettingOptions {
  readonly recursive?: boolean;
  readonly directory?: boolean;
  readonly humanReadable?: boolean;
  readonly pathsOnly?: boolean;
  readonly json?: boolean;
}

async function withPaths(options: SettingOptions, work: (paths: Paths, local: Paths) => Promise<void>): Promise<void> {
  const settings = gatherSettings(options);
  for (const warning of settings.check()) log.warn(warning);
  const fileSystems = new FileSystems(settings);
  try {
    await work(new Paths(fileSystems), new Paths(fileSystems, "local"));
  } finally {
    await fileSystems.close();
  }
}

function forEachMatch(names: string[], paths: Paths, action: (found: FileStatus) => Promise<void>): Promise<void> {
  return forEachReporting(names, async (name) => forEachReporting(await paths.find(name), action));
}

/** An object store's folders have no time. */
function timeOf({ modificationTime }: FileStatus): Date | undefined {
  return modificationTime > 0 ? new Date(modificationTime) : undefined;
}

function lineOf(status: FileStatus, options: ListOptions): string {
  const path = printable(status.path).replaceAll("\n", " ");
  if (options.pathsOnly) return `${path}\n`;
  const size = options.humanReadable ? formatBytes(status.length) : String(status.length);
  const time = timeOf(status);
  const local = time && new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString();
  const shown = local?.slice(0, 16).replace("T", " ") ?? "-          -    ";
  return `${status.isDirectory ? "d" : "-"} ${size.padStart(13)} ${shown} ${path}\n`;
}

export function ls(names: string[], options: ListOptions): Promise<void> {
  return withPaths(options, async (paths) => {
    const entries: object[] = [];
    await forEachMatch(names.length > 0 ? names : ["."], paths, async (found) => {
      const fileSystem = await paths.fileSystems.get(found.path);
      const isOpened = found.isDirectory && !options.directory;
      for await (const status of isOpened ? walk(fileSystem, found.path, options.recursive ?? false) : [found]) {
        const { path, isDirectory, length: size } = status;
        if (options.json) entries.push({ path, name: nameOf(path), isDirectory, size, modified: timeOf(status) });
        else await write(process.stdout, lineOf(status, options));
      }
    });
    if (options.json) printJson(entries);
  });
}

export function put(names: string[], options: SettingOptions & CopyOptions): Promise<void> {
  if (names.at(-1) === "-") throw new SpindleError("The destination of put is a path. For stdin: fs put - FILE.");
  return withPaths(options, (paths, local) => copy(names, local, paths, options));
}

export function get(names: string[], options: SettingOptions & CopyOptions): Promise<void> {
  if (names.length > 1 && names.at(-1) === "-") return cat(names.slice(0, -1), options);
  return withPaths(options, (paths, local) => copy(names, paths, local, options));
}

export function cat(names: string[], options: SettingOptions): Promise<void> {
  return withPaths(options, (paths) =>
    forEachMatch(names, paths, async ({ path, isDirectory }) => {
      if (isDirectory) throw new FileError("EISDIR", path, "end it with /* for the files in it");
      for await (const chunk of (await paths.fileSystems.get(path)).read(path)) {
        await write(process.stdout, Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
      }
    }),
  );
}

export function rm(names: string[], options: SettingOptions & RemoveOptions): Promise<void> {
  return withPaths(options, (paths) => forEachReporting(names, (name) => remove(name, paths, options)));
}

export function mkdir(names: string[], options: SettingOptions & { readonly parents?: boolean }): Promise<void> {
  return withPaths(options, (paths) =>
    forEachReporting(names, async (name) => {
      const path = await paths.qualify(name);
      const fileSystem = await paths.fileSystems.get(path);
      if (!options.parents) {
        if (await fileSystem.status(path)) throw new FileError("EEXIST", path);
        if (!(await fileSystem.status(parentOf(path))))
          throw new FileError("ENOENT", parentOf(path), "add -p to make it");
      }
      await fileSystem.mkdir(path);
    }),
  );
}
