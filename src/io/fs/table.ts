import { SpindleError } from "../../base/util/errors.js";
import type { FileSystemKind } from "./kind.js";
import { localDisk, toLocalDisk } from "./local.js";
import { schemeOf } from "./path.js";
import { s3 } from "./s3/kind.js";
import { viewFs } from "./viewfs/kind.js";
import { hdfs } from "./webhdfs/kind.js";

/** Every file system. Other code asks what a path's kind can do, and never looks at its scheme. */
const kinds: readonly FileSystemKind[] = [localDisk, hdfs, viewFs, s3];

/** Undefined for a path with no scheme, or one that nothing serves. */
export function findKind(path: string): FileSystemKind | undefined {
  const scheme = schemeOf(path) ?? "";
  return kinds.find(({ schemes }) => schemes.includes(scheme));
}

export function kindOf(path: string): FileSystemKind {
  const kind = findKind(path);
  if (kind) return kind;
  const known = kinds.flatMap(({ schemes }) => schemes).join(", ");
  throw new SpindleError(`No file system serves ${path}. The schemes are ${known}.`);
}

/** The path on this machine's disk, if the qualified `path` is there. */
export function onLocalDisk(path: string): string | undefined {
  return findKind(path)?.isLocalDisk ? toLocalDisk(path) : undefined;
}
