import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { rename, stat } from "node:fs/promises";
import { constants } from "node:os";
import { SpindleError } from "../../src/base/util/errors.js";
import { mapConcurrently } from "../../src/io/formats/concurrently.js";
import { FileError } from "../../src/io/fs/file-error.js";
import type { FileStatus, FileSystem } from "../../src/io/fs/file-system.js";
import type { FileSystems } from "../../src/io/fs/file-systems.js";
import { onceReleased } from "../../src/io/fs/held-files.js";
import { attempt, respelled, toLocalDisk } from "../../src/io/fs/local.js";
import { joinPath, nameOf, parentOf } from "../../src/io/fs/path.js";
import { kindOf } from "../../src/io/fs/table.js";
import { forEachReporting, type Paths, realPath } from "./fs-paths.js";
import { type Copy, CopyPlanner } from "./fs-plan.js";
import { Progress } from "./fs-progress.js";

export interface CopyOptions {
  readonly force?: boolean;
  readonly quiet?: boolean;
}

/** Larger files go one at a time, since each may hold whole parts of an upload in memory. */
const smallFileBytes = 8 * 2 ** 20;

/** The last of several `names` is the destination. */
export async function copy(names: string[], from: Paths, to: Paths, options: CopyOptions): Promise<void> {
  const [sourceNames, destinationName] =
    names.length > 1 ? [names.slice(0, -1), names[names.length - 1]] : [names, "."];
  const { fileSystems } = to;
  const destination = await to.qualify(destinationName);
  const existing = await (await fileSystems.get(destination)).status(destination);
  const isFolder = existing?.isDirectory || /(^|\/)\.$|\/$/.test(respelled(destinationName));
  if (isFolder && existing && !existing.isDirectory) throw new FileError("ENOTDIR", destination);
  const planner = new CopyPlanner(fileSystems, options.force ?? false);

  if (sourceNames.includes("-")) {
    if (sourceNames.length > 1 || isFolder) throw new SpindleError("Stdin goes alone, to a file: fs put - FILE.");
    return run(await planner.plan(undefined, destination), fileSystems, options);
  }

  const sources = new Map<string, FileStatus>();
  await forEachReporting(sourceNames, async (name) => {
    for (const source of await from.find(name)) sources.set(source.path, source);
  });
  if (!isFolder && (sources.size > 1 || sourceNames.length > 1)) {
    throw new SpindleError(`Several sources need a folder, and ${destination} is none. End it with / to make one.`);
  }
  const taken = new Map<string, string>();
  const plans: Copy[][] = [];
  await forEachReporting([...sources.values()], async (source) => {
    const target = isFolder ? joinPath(destination, nameOf(source.path)) : destination;
    if (taken.has(target)) throw new SpindleError(`Both ${taken.get(target)} and ${source.path} would be ${target}.`);
    taken.set(target, source.path);
    plans.push(await planner.plan(source, target));
  });
  if (plans.length > 0) await run(plans.flat(), fileSystems, options);
}

async function run(copies: Copy[], fileSystems: FileSystems, { force = false, quiet }: CopyOptions): Promise<void> {
  const files = copies.filter(({ source }) => !source?.isDirectory);
  const lengthOf = ({ source }: Copy): number => source?.length ?? Infinity;
  const total = files.reduce((sum, each) => sum + lengthOf(each), 0);
  const progress = new Progress(quiet ? undefined : process.stderr, files.length, total < Infinity ? total : undefined);

  await untilInterrupted(async (signal) => {
    async function copyOne({ source, target }: Copy): Promise<void> {
      signal.throwIfAborted();
      const fileSystem = await fileSystems.get(target);
      if (source?.isDirectory) return fileSystem.mkdir(target);
      const chunks = source ? (await fileSystems.get(source.path)).read(source.path) : process.stdin;
      const content = watched(chunks, progress, signal);
      if (kindOf(target).isLocalDisk) await writeThroughDraft(fileSystem, target, content, force);
      else await fileSystem.write(target, content, { overwrite: force });
      progress.files++;
    }
    try {
      await mapConcurrently(
        copies.filter((each) => lengthOf(each) <= smallFileBytes),
        copyOne,
      );
      for (const each of copies) if (lengthOf(each) > smallFileBytes) await copyOne(each);
    } finally {
      progress.stop();
      if (total === Infinity) process.stdin.destroy();
    }
  });
}

/** A signal fails the writes under way, so that they clean up before the process ends. A second one ends it at once. */
async function untilInterrupted(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const names = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  let exitCode: number | undefined;
  function interrupt(name: NodeJS.Signals): void {
    if (exitCode) process.exit(exitCode);
    exitCode = 128 + constants.signals[name];
    controller.abort();
  }
  for (const name of names) process.on(name, interrupt);
  try {
    await work(controller.signal);
  } finally {
    for (const name of names) process.off(name, interrupt);
    if (exitCode) process.exit(exitCode);
  }
}

/** Counts the bytes, and fails on the signal even while the source is silent. */
async function* watched(
  chunks: AsyncIterable<Uint8Array>,
  progress: Progress,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const iterator = chunks[Symbol.asyncIterator]();
  let fail: ((reason: unknown) => void) | undefined;
  const onAbort = (): void => fail?.(signal.reason);
  signal.addEventListener("abort", onAbort);
  try {
    for (;;) {
      signal.throwIfAborted();
      const next = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
        fail = reject;
        iterator.next().then(resolve, reject);
      });
      if (next.done) return;
      progress.bytes += next.value.length;
      yield next.value;
    }
  } finally {
    signal.removeEventListener("abort", onAbort);
    iterator.return?.().catch(() => {});
  }
}

/** The local disk writes in place, which would show half a file and lose the old one if the copy failed. */
async function writeThroughDraft(
  fileSystem: FileSystem,
  path: string,
  content: AsyncIterable<Uint8Array>,
  force: boolean,
): Promise<void> {
  const target = await realPath(path);
  const draft = joinPath(parentOf(target), `.spindle-${randomBytes(8).toString("hex")}.tmp`);
  const replaced = await stat(toLocalDisk(target)).catch(() => undefined);
  try {
    await fileSystem.write(draft, content, { permission: replaced && replaced.mode & 0o777 });
    if (force) await attempt(target, (file) => onceReleased(() => rename(toLocalDisk(draft), file)));
    else await fileSystem.rename(draft, target);
  } catch (error) {
    await fileSystem.delete(draft).catch(() => {});
    throw error instanceof FileError && error.path === draft ? error.about(path) : error;
  }
}
