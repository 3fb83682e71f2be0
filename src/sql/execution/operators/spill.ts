import { crc32 } from "node:zlib";
import { type DiskFile, SpindleError } from "../../../core/internal.js";
import { batchRows } from "../../columns/batch.js";
import { BatchBuilder, sizeOfChunk } from "../../columns/builder.js";
import { Chunk } from "../../columns/chunk.js";
import { arrange, hashRows, toBuckets } from "../../columns/hashing.js";
import { decodePiece, encodePiece } from "../../columns/pieces.js";
import type { DataType } from "../../types/data-type.js";
import type { Runtime } from "./operator.js";

export interface Spilled {
  readonly start: number;
  readonly end: number;
  readonly checksum: number;
}

/** Chunks in a scratch file, to be read in any order. */
export class SpillFile {
  private readonly file: DiskFile;

  constructor(
    private readonly types: readonly DataType[],
    private readonly runtime: Runtime,
  ) {
    this.file = runtime.newFile();
  }

  write(chunk: Chunk): Spilled {
    const piece = encodePiece(chunk, this.types, this.runtime.classes);
    const start = this.file.length;
    this.file.append(piece);
    this.runtime.noteSpill(piece.length);
    return { start, end: this.file.length, checksum: crc32(piece) };
  }

  read({ start, end, checksum }: Spilled): Chunk {
    const parts = [...this.file.chunks(start, end)];
    const piece = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    if (crc32(piece) !== checksum) throw new SpindleError("A spill file is damaged. Check the executor's local disk.");
    this.runtime.poll();
    return decodePiece(piece, this.runtime.classes);
  }

  delete(): void {
    this.file.delete();
  }
}

/** Gives each row's part. */
export type Placer = (chunk: Chunk) => Int32Array;

export function byHash(ordinals: readonly number[], types: readonly DataType[], parts: number, seed: number): Placer {
  const keyTypes = ordinals.map((ordinal) => types[ordinal]);
  return (chunk) => toBuckets(hashRows(chunk.viewsAt(ordinals), keyTypes, chunk.length, seed), parts);
}

const leastPieceBytes = 16 << 10;
const mostWaitingBytes = 8 << 20;
const mostWaitingRows = 1 << 18;

/** Sorts rows into parts, holding them back until each part gets a chunk that is worth its overhead. */
export class Splitter {
  private readonly waiting: BatchBuilder;

  constructor(
    types: readonly DataType[],
    private readonly parts: number,
    private readonly place: Placer,
  ) {
    this.waiting = new BatchBuilder(types);
  }

  *push(chunk: Chunk): Generator<[part: number, chunk: Chunk]> {
    const { waiting } = this;
    if (waiting.length === 0 && sizeOfChunk(chunk) >= this.parts * leastPieceBytes) {
      yield* this.split(chunk);
      return;
    }
    waiting.append(chunk);
    const enoughRows = Math.min(mostWaitingRows, this.parts * batchRows);
    if (waiting.length >= enoughRows || waiting.bytes >= mostWaitingBytes) yield* this.flush();
  }

  *flush(): Generator<[part: number, chunk: Chunk]> {
    if (this.waiting.length > 0) yield* this.split(Chunk.of(this.waiting.build()));
  }

  private *split(all: Chunk): Generator<[part: number, chunk: Chunk]> {
    const { starts, rows } = arrange(this.place(all), all.length, this.parts);
    for (let part = 0; part < this.parts; part++) {
      for (let from = starts[part]; from < starts[part + 1]; from += 4 * batchRows) {
        yield [part, all.take(rows.subarray(from, Math.min(from + 4 * batchRows, starts[part + 1])))];
      }
    }
  }
}

export const bucketCount = 16;

/** Rows on disk, divided by the hash of their keys. Each bucket keeps its rows' order. */
export class SpillBuckets {
  private readonly file: SpillFile;
  private readonly splitter: Splitter;
  private readonly buckets: Spilled[][] = Array.from({ length: bucketCount }, () => []);

  constructor(types: readonly DataType[], keys: readonly number[], level: number, runtime: Runtime) {
    this.file = new SpillFile(types, runtime);
    this.splitter = new Splitter(types, bucketCount, byHash(keys, types, bucketCount, level + 1));
  }

  add(chunk: Chunk): void {
    this.write(this.splitter.push(chunk));
  }

  *read(bucket: number): Generator<Chunk> {
    this.write(this.splitter.flush());
    for (const spilled of this.buckets[bucket]) yield this.file.read(spilled);
  }

  delete(): void {
    this.file.delete();
  }

  private write(parts: Iterable<[number, Chunk]>): void {
    for (const [bucket, chunk] of parts) this.buckets[bucket].push(this.file.write(chunk));
  }
}
