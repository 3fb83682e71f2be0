import { randomUUID } from "node:crypto";
import { link } from "node:fs/promises";
import {
  codeOf,
  type FileStatus,
  type FileSystem,
  nameOf,
  onLocalDisk,
  parentOf,
  SpindleError,
} from "../../core/internal.js";

function unlessMissing<T>(fallback: T): (error: unknown) => T {
  return (error) => {
    if (codeOf(error) === "ENOENT") return fallback;
    throw error;
  };
}

export async function readWhole(fileSystem: FileSystem, path: string): Promise<Buffer | undefined> {
  const read = async (): Promise<Buffer> => {
    const chunks: Uint8Array[] = [];
    for await (const chunk of fileSystem.read(path)) chunks.push(chunk);
    return Buffer.concat(chunks);
  };
  return read().catch(unlessMissing(undefined));
}

export function listIfThere(fileSystem: FileSystem, folder: string): Promise<FileStatus[]> {
  return fileSystem.list(folder).catch(unlessMissing([]));
}

/** The numbers that name the files of a folder, rising. */
export async function numbersIn(fileSystem: FileSystem, folder: string): Promise<number[]> {
  const names = (await listIfThere(fileSystem, folder)).map(({ path }) => nameOf(path));
  return names
    .filter((name) => /^\d+$/.test(name))
    .map(Number)
    .sort((a, b) => a - b);
}

export function checkAtomic(fileSystem: FileSystem, path: string, purpose: string): void {
  if (!fileSystem.uploads) return;
  throw new SpindleError(
    `${purpose} cannot be kept at ${path}: an object store has no atomic rename, so two drivers could both commit a batch. ` +
      "Use HDFS, or a disk that all machines share.",
  );
}

/** Makes a file appear whole, unless one is there already. Of several writers, exactly one gets true. */
export async function publish(fileSystem: FileSystem, path: string, content: string | Uint8Array): Promise<boolean> {
  const bytes = Buffer.from(content);
  const draft = `${parentOf(path)}/.${nameOf(path)}.${randomUUID()}.tmp`;
  await fileSystem.write(draft, bytes, { durable: true });
  const localDraft = onLocalDisk(draft);
  try {
    // A local rename would replace the other writer's file.
    await (localDraft ? link(localDraft, onLocalDisk(path) as string) : fileSystem.rename(draft, path));
    if (!localDraft) return true;
  } catch (error) {
    await fileSystem.delete(draft);
    if (codeOf(error) === "EEXIST") return false;
    throw error;
  }
  await fileSystem.delete(draft);
  return true;
}
