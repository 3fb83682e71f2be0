import { statSync } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGzip } from "node:zlib";
import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { formatBytes } from "../../../monitoring/ui/format.js";
import { type ArchiveEntries, chunksOf } from "../../remote/archive.js";
import { runtimeEntries } from "../../remote/runtime.js";
import type { KubernetesApi } from "../api/client.js";
import type { Metadata, Pod } from "../api/objects.js";
import { kubernetesSettings } from "../settings.js";

// A stock image has nothing of ours, so all that a pod needs comes in Secrets, which are mounted together in one folder.
// That takes no right of the pod's, no open port, and no storage besides the API server's.

export const parcelVolume = "spindle-parcel";
const runtimeFolder = "__spindle_runtime__";

/** A Secret holds a megabyte at most. */
const partBytes = 1000 * 1024;
const uploadsAtOnce = 4;

/**
 * `node start.cjs ENTRY` unpacks the parts into the working folder, and runs an entry point of the runtime. The parts
 * are one gzip stream: a line of JSON that lists names and sizes, and then the contents.
 */
const startSource = `const fs = require("fs"), path = require("path"), zlib = require("zlib"), stream = require("stream");
const [major, minor] = process.versions.node.split(".").map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error("The image has Node.js " + process.version + ", but Spindle needs 20.19 or later.");
  process.exit(1);
}
async function unpack() {
  const names = fs.readdirSync(__dirname).filter((name) => name.startsWith("part-")).sort();
  const parts = (function* () { for (const name of names) yield fs.readFileSync(path.join(__dirname, name)); })();
  const chunks = stream.pipeline(parts, zlib.createGunzip({ chunkSize: 1 << 18 }), () => {})[Symbol.asyncIterator]();
  let chunk = Buffer.alloc(0);
  while (!chunk.includes(10)) chunk = Buffer.concat([chunk, (await chunks.next()).value]);
  const files = JSON.parse(chunk.subarray(0, chunk.indexOf(10)));
  chunk = chunk.subarray(chunk.indexOf(10) + 1);
  for (let [name, left] of files) {
    fs.mkdirSync(path.dirname(name), { recursive: true });
    const file = fs.openSync(name, "w", 0o755);
    while (left > 0) {
      if (chunk.length === 0) chunk = (await chunks.next()).value;
      const written = fs.writeSync(file, chunk, 0, Math.min(left, chunk.length));
      chunk = chunk.subarray(written);
      left -= written;
    }
    fs.closeSync(file);
  }
  await chunks.next();
}
unpack().then(() => import(require("url").pathToFileURL(path.resolve("${runtimeFolder}", process.argv[2] + ".js"))));
`;

export interface Parcel {
  /** The content of each Secret, by its name. The first holds the launch and the hidden variables. */
  readonly secrets: ReadonlyMap<string, Readonly<Record<string, Buffer>>>;
}

export interface ParcelContent {
  /** The start of the Secrets' names. */
  readonly name: string;
  /** What the process reads with `readLaunch`. */
  readonly launch: object;
  /** Further keys of the first Secret. */
  readonly keys: Readonly<Record<string, string>>;
  /** Files for the working folder, besides the runtime. */
  readonly files?: ArchiveEntries;
}

async function* contentsOf(entries: ArchiveEntries): AsyncGenerator<Uint8Array> {
  const sizes = [...entries].map(([name, source]) => {
    return [name, typeof source === "string" ? statSync(source).size : source.length] as const;
  });
  yield Buffer.from(`${JSON.stringify(sizes)}\n`);
  for (const [name, size] of sizes) {
    const source = entries.get(name) as string | Buffer;
    let read = 0;
    for await (const chunk of typeof source === "string" ? chunksOf(source) : [source]) {
      read += chunk.length;
      yield chunk;
    }
    if (read !== size) throw new SpindleError(`${source} changed while it was being uploaded. Submit again.`);
  }
}

async function compress(entries: ArchiveEntries, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  const contents = Readable.from(contentsOf(entries), { objectMode: false });
  for await (const chunk of pipeline(contents, createGzip({ level: 3, chunkSize: 2 ** 18 }), () => {})) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > maxBytes) {
      throw new SpindleError(
        `Spindle and the program, with its packages and files, take more than ${formatBytes(maxBytes)} when compressed. Put large files on a volume or in S3 or HDFS, or raise spindle.kubernetes.maxUploadSize.`,
      );
    }
  }
  return Buffer.concat(chunks);
}

export function parcelSecretNames(name: string, parts: number): string[] {
  return [name, ...Array.from({ length: parts }, (_, part) => `${name}-code-${part}`)];
}

export async function packParcel(
  settings: Settings,
  { name, launch, keys, files = new Map() }: ParcelContent,
  runtime: ArchiveEntries = runtimeEntries(),
): Promise<Parcel> {
  const texts = Object.entries({ ...keys, "start.cjs": startSource, "launch.json": JSON.stringify(launch) });
  if (texts.reduce((sum, [, text]) => sum + Buffer.byteLength(text), 0) > partBytes) {
    throw new SpindleError("The arguments and settings are too large for a Secret. Send large values with --files.");
  }
  const secrets = new Map<string, Record<string, Buffer>>();
  secrets.set(name, Object.fromEntries(texts.map(([key, text]) => [key, Buffer.from(text)])));
  const own = [...runtime].map(([file, source]) => [`${runtimeFolder}/${file}`, source] as const);
  const maxBytes = settings.read(kubernetesSettings, "spindle.kubernetes.maxUploadSize");
  const packed = await compress(new Map([...own, ...files]), maxBytes);
  for (const [part, secret] of parcelSecretNames(name, Math.ceil(packed.length / partBytes))
    .slice(1)
    .entries()) {
    const bytes = packed.subarray(part * partBytes, (part + 1) * partBytes);
    secrets.set(secret, { [`part-${String(part).padStart(5, "0")}`]: bytes });
  }
  return { secrets };
}

/** When it settles, no upload is under way. */
export async function uploadParcel(api: KubernetesApi, parcel: Parcel, metadata: Metadata, signal: AbortSignal) {
  const secrets = [...parcel.secrets];
  for (let start = 0; start < secrets.length; start += uploadsAtOnce) {
    signal.throwIfAborted();
    const uploads = secrets.slice(start, start + uploadsAtOnce).map(([name, content]) => {
      const data = Object.fromEntries(Object.entries(content).map(([key, bytes]) => [key, bytes.toString("base64")]));
      return api.createSecret({ metadata: { ...metadata, name }, immutable: true, data }, signal);
    });
    await Promise.allSettled(uploads);
    await Promise.all(uploads);
  }
}

export function parcelSecretsOf({ spec }: Pod): string[] {
  const sources = spec.volumes?.find(({ name }) => name === parcelVolume)?.projected?.sources ?? [];
  return sources.flatMap(({ secret }) => secret?.name ?? []);
}
