import { indices, nodeOf } from "../../../core/internal.js";
import { concatenate } from "../../columns/builder.js";
import type { SortKey } from "../../columns/ordering.js";
import { decodePiece, encodePiece } from "../../columns/pieces.js";
import { sortedRows } from "../../columns/sorting.js";
import { typesOf } from "../../plan/expression.js";
import type { Limit, Plan, Repartition, Sort } from "../../plan/plan.js";
import type { Placement } from "../tasks/spec.js";
import { type Held, reading, readingAll, type Shuffle, sum } from "./exchanges.js";
import type { Scope } from "./scope.js";
import { Stream } from "./stream.js";

/** Up to this many first rows are picked in memory and brought to the driver. */
const mostFirstRows = 100_000;
/** One task sorts this much sooner than a second shuffle could share it out. */
const mostBytesSortedByOne = 4 << 20;

function rangesOf({ samples }: Shuffle, keys: readonly SortKey[], parts: number, { jobs }: Scope): Placement {
  const chunks = samples.map(({ piece }) => decodePiece(piece, jobs.classes));
  const weights = chunks.flatMap(({ length }, place) => new Array<number>(length).fill(samples[place].weight));
  const all = concatenate(chunks, typesOf(keys));
  const share = sum(weights) / parts;
  const bounds: number[] = [];
  let passed = 0;
  for (const row of sortedRows(
    all,
    keys.map((key, ordinal) => ({ ...key, ordinal })),
  )) {
    passed += weights[row];
    if (bounds.length < parts - 1 && passed >= share * (bounds.length + 1)) bounds.push(row);
  }
  return {
    kind: "range",
    parts,
    keys,
    bounds: encodePiece(all.take(new Int32Array(bounds)), typesOf(keys), jobs.classes),
  };
}

/** The input is kept as it is sampled, so that it is computed only once. */
function sampled(input: Stream, keys: readonly SortKey[], plan: Plan, { exchanges }: Scope): Promise<Held> {
  return exchanges.keep(
    input,
    plan,
    keys.map(({ ordinal }) => ordinal),
  );
}

export async function sorted(
  given: Stream,
  plan: Sort,
  original: Plan,
  wanted: number | undefined,
  scope: Scope,
): Promise<Stream> {
  const { exchanges, tuning } = scope;
  const [input, keys] = given.withSortKeys(plan.orders);
  const first = plan.global && wanted !== undefined && wanted <= mostFirstRows ? wanted : undefined;
  const sort = (stream: Stream): Stream => stream.sorted(keys, first).selected(plan.output);
  if (!plan.global || input.partitions === 1) return sort(input);
  if (first !== undefined) {
    const best = input.sorted(keys, first);
    const areFew = first * input.partitions <= mostFirstRows;
    return sort(
      areFew
        ? Stream.of(await exchanges.gather(best, original), best.columns)
        : await exchanges.cluster(best, original, []),
    );
  }
  const kept = await sampled(input, keys, original, scope);
  const shuffle = kept.shuffle as Shuffle;
  if (kept.parcel) return sort(exchanges.read(kept));
  if (kept.bytes <= Math.min(mostBytesSortedByOne, 2 * tuning.bytesPerTask(kept.bytes))) {
    return sort(new Stream(readingAll(shuffle), kept.columns, 1));
  }
  const placement = rangesOf(shuffle, keys, Math.ceil(kept.bytes / tuning.bytesPerTask(kept.bytes) - 0.01), scope);
  return sort(exchanges.read(await exchanges.shuffle(exchanges.read(kept), original, { placement }, false)));
}

export async function limited(input: Stream, plan: Limit, { exchanges }: Scope): Promise<Stream> {
  const { offset, count } = plan;
  const step = { kind: "limit", offset, count } as const;
  if (input.partitions === 1) return input.followedBy(step);
  const capped = input.followedBy({ kind: "limit", offset: 0, count: offset + count });
  if (offset + count > mostFirstRows) return (await exchanges.cluster(capped, plan, [])).followedBy(step);
  return Stream.of(await exchanges.gatherFirst(capped, plan, offset + count), input.columns).followedBy(step);
}

function coalesced(input: Stream, plan: Plan, wanted: number, { jobs }: Scope): Stream {
  if (wanted >= input.partitions) return input;
  const start = (partition: number): number => Math.floor((partition * input.partitions) / wanted);
  const node = nodeOf(jobs.stage(input, { kind: "batches" }, plan).rdd);
  const parentsOf = (partition: number): number[] => indices(start(partition + 1)).slice(start(partition));
  return new Stream({ kind: "batches", node, parentsOf }, input.columns, wanted);
}

export async function repartitioned(given: Stream, plan: Repartition, original: Plan, scope: Scope): Promise<Stream> {
  const { exchanges, tuning } = scope;
  if (plan.method === "coalesce") return coalesced(given, original, plan.partitions ?? 1, scope);
  const [keyed, keys] = given.withSortKeys(plan.keys);
  const parts = plan.partitions ?? tuning.partsFor(given.partitions);
  const ordinals = keys.map(({ ordinal }) => ordinal);
  let input = keyed;
  let placement: Placement = plan.method === "hash" ? { kind: "hash", ordinals, parts } : { kind: "even", parts };
  if (plan.method === "range") {
    const kept = await sampled(keyed, keys, original, scope);
    input = exchanges.read(kept);
    placement = rangesOf(kept.shuffle as Shuffle, keys, parts, scope);
  }
  const held = await exchanges.shuffle(input, original, { placement }, false);
  const reads = indices(parts).map((part) => ({ partitions: [part] }));
  const stream = plan.partitions
    ? new Stream(reading(held.shuffle as Shuffle, reads), held.columns, parts)
    : exchanges.read(held);
  const clusteredBy = plan.method === "even" ? undefined : ordinals.map((ordinal) => keyed.columns[ordinal].id);
  return stream.with({ clusteredBy }).selected(plan.output);
}
