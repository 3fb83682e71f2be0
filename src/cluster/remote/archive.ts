import { createHash } from "node:crypto";
import { createReadStream, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { pipeline, Readable } from "node:stream";
import { createGzip } from "node:zlib";
import { SpindleError } from "../../base/util/errors.js";
import { withByteProgress } from "../../monitoring/ui/terminal/byte-progress.js";

/** By name in the archive: the path of a file, or the content itself. */
export type ArchiveEntries = ReadonlyMap<string, string | Buffer>;

const blockBytes = 512;
const largeFileBytes = 4 * 2 ** 20;

export function filesUnder(folder: string, prefix = ""): [name: string, path: string][] {
  return readdirSync(folder)
    .sort()
    .flatMap((name) => {
      const path = join(folder, name);
      return statSync(path).isDirectory() ? filesUnder(path, `${prefix}${name}/`) : [[prefix + name, path]];
    });
}

export function chunksOf(path: string): AsyncIterable<Uint8Array> {
  return createReadStream(path, { highWaterMark: 2 ** 20 });
}

function sha256(content: string | Buffer): string {
  return createHash("sha256").update(content).digest("hex");
}

/** A large file's digest is kept on disk for as long as the file is untouched, which spares reading Node each time. */
async function fileDigest(path: string): Promise<string> {
  const { size, dev, ino, mtimeNs, ctimeNs } = statSync(path, { bigint: true });
  if (size < largeFileBytes) return sha256(readFileSync(path));
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "spindle", "digests");
  const note = join(folder, sha256([dev, ino, size, mtimeNs, ctimeNs].join()));
  try {
    const noted = readFileSync(note, "latin1");
    if (/^[0-9a-f]{64}$/.test(noted)) return noted;
  } catch {
    // It has not been noted yet.
  }
  const hash = createHash("sha256");
  for await (const chunk of chunksOf(path)) hash.update(chunk);
  const digest = hash.digest("hex");
  try {
    mkdirSync(dirname(note), { recursive: true });
    writeFileSync(`${note}.${process.pid}`, digest);
    renameSync(`${note}.${process.pid}`, note);
  } catch {
    // Without a home to write to, the file is read each time.
  }
  return digest;
}

/** Depends on the names and contents alone. */
export async function digestOf(entries: ArchiveEntries): Promise<string> {
  const digests: [string, string][] = [];
  for (const [name, source] of entries) {
    digests.push([name, typeof source === "string" ? await fileDigest(source) : sha256(source)]);
  }
  return sha256(JSON.stringify(digests)).slice(0, 32);
}

function sizeOf(source: string | Buffer): number {
  return typeof source === "string" ? statSync(source).size : source.length;
}

async function* tarBlocks(entries: ArchiveEntries): AsyncGenerator<Uint8Array> {
  const { Header, Pax } = await import("tar");
  for (const [path, source] of entries) {
    const size = sizeOf(source);
    const header = new Header({ path, size, type: "File", mode: 0o755, mtime: new Date() });
    if (header.encode()) yield new Pax({ path }).encode();
    yield header.block as Buffer;
    let written = 0;
    for await (const chunk of typeof source === "string" ? chunksOf(source) : [source]) {
      written += chunk.length;
      yield chunk;
    }
    if (written !== size) throw new SpindleError(`${source} changed while it was being uploaded. Submit again.`);
    yield Buffer.alloc((blockBytes - (size % blockBytes)) % blockBytes);
  }
  yield Buffer.alloc(2 * blockBytes);
}

/** A .tar.gz, made as it is read, with a progress bar under `label`. */
export function packArchive(entries: ArchiveEntries, label: string): AsyncIterable<Uint8Array> {
  const storedSize = (source: string | Buffer): number => (1 + Math.ceil(sizeOf(source) / blockBytes)) * blockBytes;
  const totalBytes = [...entries.values()].reduce((sum, source) => sum + storedSize(source), 2 * blockBytes);
  const blocks = Readable.from(withByteProgress(label, tarBlocks(entries), totalBytes), { objectMode: false });
  // The fastest level makes Node a tenth larger in a third of the time. A failure reaches the reader.
  return pipeline(blocks, createGzip({ level: 1, chunkSize: 2 ** 20 }), () => {});
}
