import { indices, Random } from "../../../core/internal.js";
import { batchRows } from "../../columns/batch.js";
import { BatchBuilder } from "../../columns/builder.js";
import { Chunk } from "../../columns/chunk.js";
import { firstPassing, rowOrder } from "../../columns/ordering.js";
import { decodePiece, encodePiece } from "../../columns/pieces.js";
import type { DataType } from "../../types/data-type.js";
import type { Operator, Runtime } from "../operators/operator.js";
import { byHash, type Placer, Splitter } from "../operators/spill.js";
import type { Placement, ShuffleSink, StageSpec } from "./spec.js";
import type { Counts, Sample } from "./tally.js";

const mostHeldBytes = 1 << 20;

/** Joins small chunks, so that each piece is worth its overhead. */
class Packer {
  private readonly held: BatchBuilder;

  constructor(types: readonly DataType[]) {
    this.held = new BatchBuilder(types);
  }

  *push(chunk: Chunk): Generator<Chunk> {
    const { held } = this;
    if (held.length === 0 && chunk.length >= batchRows / 2) yield chunk;
    else held.append(chunk);
    if (held.length >= batchRows || held.bytes >= mostHeldBytes) yield* this.flush();
  }

  *flush(): Generator<Chunk> {
    if (this.held.length > 0) yield Chunk.of(this.held.build());
  }
}

class PieceSink implements Operator<Uint8Array | null> {
  readonly chunksAre = "copied";
  isSatisfied = false;
  private readonly packer: Packer;

  constructor(
    private readonly types: readonly DataType[],
    private room: number,
    private readonly runtime: Runtime,
  ) {
    this.packer = new Packer(types);
  }

  push(chunk: Chunk): Iterable<Uint8Array | null> {
    return this.encoded(this.packer.push(chunk));
  }

  finish(): Iterable<Uint8Array | null> {
    return this.encoded(this.packer.flush());
  }

  private *encoded(chunks: Iterable<Chunk>): Generator<Uint8Array | null> {
    for (const chunk of chunks) {
      const piece = encodePiece(chunk, this.types, this.runtime.classes);
      this.room -= piece.length;
      this.isSatisfied = this.room < 0;
      yield this.isSatisfied ? null : piece;
    }
  }
}

/** Keeps about one row in `stride`, which doubles whenever that is too many. */
class Sampler {
  private readonly held: BatchBuilder;
  private readonly random: Random;
  private stride = 1;
  private next = 0;

  constructor(
    private readonly types: readonly DataType[],
    private readonly wanted: number,
    private readonly runtime: Runtime,
  ) {
    this.held = new BatchBuilder(types);
    this.random = new Random(0, runtime.partitionId);
  }

  push(chunk: Chunk): void {
    const { held } = this;
    const rows: number[] = [];
    for (; this.next < chunk.length; this.next += 1 + this.random.below(2 * this.stride - 1)) rows.push(this.next);
    this.next -= chunk.length;
    held.append(chunk.take(new Int32Array(rows)));
    for (; held.length > 2 * this.wanted; this.stride *= 2) {
      const all = Chunk.of(held.build());
      held.append(all.take(Int32Array.from(indices(all.length >> 1), (row) => 2 * row)));
    }
  }

  sample(): Sample {
    return { piece: encodePiece(Chunk.of(this.held.build()), this.types, this.runtime.classes), weight: this.stride };
  }
}

function placerOf(placement: Placement, types: readonly DataType[], runtime: Runtime): Placer {
  if (placement.kind === "hash") return byHash(placement.ordinals, types, placement.parts, 0);
  if (placement.kind !== "range") {
    let next = runtime.partitionId;
    return ({ length }) => new Int32Array(length).map(() => next++ % placement.parts);
  }
  const bounds = decodePiece(placement.bounds, runtime.classes);
  const keys = placement.keys.map((key, ordinal) => ({ ...key, ordinal }));
  return (chunk) => {
    const order = rowOrder(chunk.pick(placement.keys.map(({ ordinal }) => ordinal)), bounds, keys);
    const parts = new Int32Array(chunk.length);
    let row = 0;
    const isAtOrAfterRow = (bound: number): boolean => order(row, bound) <= 0;
    for (; row < chunk.length; row++) parts[row] = firstPassing(bounds.length, isAtOrAfterRow);
    return parts;
  };
}

type Pair = [partition: number, piece: Uint8Array];

function shuffling(
  { placement, sampled }: ShuffleSink,
  spec: StageSpec,
  counts: Counts,
  runtime: Runtime,
): Operator<Pair> {
  const { types, partitions } = spec;
  const { parts } = placement;
  const own = Math.floor((runtime.partitionId * parts) / partitions);
  const staysTogether = placement.kind === "own" || parts === 1;
  const router = staysTogether ? new Packer(types) : new Splitter(types, parts, placerOf(placement, types, runtime));
  const sampledTypes = sampled?.map((ordinal) => types[ordinal]);
  const sampler = sampledTypes && new Sampler(sampledTypes, Math.max(50, Math.min(1000, 20_000 / partitions)), runtime);
  counts.partRows = new Array(parts).fill(0);
  counts.partBytes = new Array(parts).fill(0);
  function* encoded(routed: Iterable<Chunk | [number, Chunk]>): Generator<Pair> {
    for (const item of routed) {
      const [part, chunk] = item instanceof Chunk ? [own, item] : item;
      const piece = encodePiece(chunk, types, runtime.classes);
      counts.partRows[part] += chunk.length;
      counts.partBytes[part] += piece.length;
      yield [part, piece];
    }
  }
  return {
    chunksAre: "copied",
    push(chunk) {
      sampler?.push(chunk.pick(sampled as number[]));
      return encoded(router.push(chunk));
    },
    finish() {
      if (sampler) counts.samples.push(sampler.sample());
      return encoded(router.flush());
    },
  };
}

export function sinkOf(spec: StageSpec, counts: Counts, runtime: Runtime): Operator<unknown> {
  const { sink } = spec;
  if (sink.kind === "batches") return { push: (chunk) => [chunk.toBatch()] };
  return sink.kind === "pieces"
    ? new PieceSink(spec.types, sink.mostBytes, runtime)
    : shuffling(sink, spec, counts, runtime);
}
