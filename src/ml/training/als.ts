import {
  andThen,
  type Batches,
  type Eventually,
  eachBatch,
  Random,
  type RDD,
  SpindleError,
} from "../../core/internal.js";
import { IdTable } from "../../graph/blocks/id-table.js";
import type { Outbox, Place } from "../../graph/blocks/place.js";
import { type Blocks, Grid, inPlace } from "../../graph/flow/blocks.js";
import { Rounds } from "../../graph/flow/rounds.js";
import { addOuterProducts, addScaled, factorize, roundUpToEven, solveFactorized } from "../math/dense.js";
import { columnError, norm } from "../math/vectors.js";
import { readLabel } from "./block.js";
import { noRows } from "./dataset.js";
import type { Watch } from "./passes.js";

// Alternating least squares. The ratings are held twice, by user and by item, and never move again. To solve one side,
// each partition is sent the factors of the other side that its ratings name, once each.

export interface Rating {
  readonly user: number | null;
  readonly item: number | null;
  readonly rating?: number | null;
}

export interface RatingColumns {
  readonly user: string;
  readonly item: string;
  readonly rating: string | undefined;
}

export interface FactorBlock {
  readonly ids: Int32Array;
  /** One row for each id. */
  readonly factors: Float32Array;
}

interface RatingParcel {
  readonly own: Int32Array;
  readonly other: Int32Array;
  readonly ratings: Float32Array;
}

/** One partition's users with their ratings, or its items with theirs. */
interface Side {
  readonly ids: Int32Array;
  readonly starts: Int32Array;
  /** For each rating, the other end's place in `needed`. */
  readonly others: Int32Array;
  readonly ratings: Float32Array;
  /** The other side's ids, by the partition that owns them. */
  readonly needed: readonly Int32Array[];
}

export function readId(value: number | null, column: string): number {
  if (value !== null && (value | 0) === value) return value | 0;
  throw columnError(
    column,
    `holds ${value} where a whole number of 32 bits is needed`,
    "Number the ids with StringIndexer.",
  );
}

function ownerOf(id: number, count: number): number {
  return Math.floor(((Math.imul(id, 0x9e3779b1) >>> 0) / 2 ** 32) * count);
}

export function readRatings(
  { args: columns }: Place<RatingColumns>,
  batches: Batches<Rating>,
): Eventually<RatingParcel[]> {
  const parcels: RatingParcel[] = [];
  const read = eachBatch(batches, (batch) => {
    const [own, other, ratings] = [
      new Int32Array(batch.length),
      new Int32Array(batch.length),
      new Float32Array(batch.length),
    ];
    for (let i = 0; i < batch.length; i++) {
      own[i] = readId(batch[i].user, columns.user);
      other[i] = readId(batch[i].item, columns.item);
      ratings[i] =
        columns.rating === undefined
          ? 1
          : readLabel(Math.fround(readLabel(batch[i].rating, columns.rating)), columns.rating);
    }
    parcels.push({ own, other, ratings });
  });
  return andThen(read, () => parcels);
}

export function dealRatings(
  { args: by, count }: Place<"user" | "item">,
  read: readonly RatingParcel[],
): Outbox<RatingParcel> {
  const parcels = by === "user" ? read : read.map(({ own, other, ratings }) => ({ own: other, other: own, ratings }));
  const sizes = new Int32Array(count);
  for (const { own } of parcels) for (let i = 0; i < own.length; i++) sizes[ownerOf(own[i], count)]++;
  const piles = Array.from(sizes, (size) => ({
    own: new Int32Array(size),
    other: new Int32Array(size),
    ratings: new Float32Array(size),
  }));
  sizes.fill(0);
  for (const { own, other, ratings } of parcels) {
    for (let i = 0; i < own.length; i++) {
      const to = ownerOf(own[i], count);
      const at = sizes[to]++;
      piles[to].own[at] = own[i];
      piles[to].other[at] = other[i];
      piles[to].ratings[at] = ratings[i];
    }
  }
  return [...piles.entries()].filter(([, { own }]) => own.length > 0);
}

export function buildSide({ count }: Place, parcels: readonly RatingParcel[]): Side {
  const [ownTable, otherTable] = [new IdTable(), new IdTable()];
  // The parcels are this task's own, so their ids are replaced by numbers in place.
  for (const { own, other } of parcels) {
    for (let i = 0; i < own.length; i++) {
      own[i] = ownTable.numberOf(own[i]);
      other[i] = otherTable.numberOf(other[i]);
    }
  }
  const ids = ownTable.sortedIds();
  const needed = Array.from({ length: count }, (): number[] => []);
  for (const id of otherTable.sortedIds()) needed[ownerOf(id, count)].push(id);
  const [ownPlaces, otherPlaces] = [ownTable.positionsIn(ids), otherTable.positionsIn(new Float64Array(needed.flat()))];
  const starts = new Int32Array(ids.length + 1);
  for (const { own } of parcels) for (let i = 0; i < own.length; i++) starts[ownPlaces[own[i]] + 1]++;
  for (let i = 0; i < ids.length; i++) starts[i + 1] += starts[i];
  const next = starts.slice();
  const [others, ratings] = [new Int32Array(starts[ids.length]), new Float32Array(starts[ids.length])];
  for (const parcel of parcels) {
    for (let i = 0; i < parcel.own.length; i++) {
      const at = next[ownPlaces[parcel.own[i]]]++;
      others[at] = otherPlaces[parcel.other[i]];
      ratings[at] = parcel.ratings[i];
    }
  }
  return { ids: new Int32Array(ids), starts, others, ratings, needed: needed.map((list) => new Int32Array(list)) };
}

/** A partition, and ids or places of rows. */
type Wish = readonly [partition: number, rows: Int32Array];

export function askForFactors({ index }: Place, { needed }: Side): Outbox<Wish> {
  return needed.flatMap((ids, to): Outbox<Wish> => (ids.length > 0 ? [[to, [index, ids]]] : []));
}

export function placeWishes(_place: Place, { ids }: Side, wishes: readonly Wish[]): Wish[] {
  const table = new IdTable();
  for (const id of ids) table.numberOf(id);
  return wishes.map(([from, wanted]) => [from, wanted.map((id) => table.numberOf(id))]);
}

export function shipFactors(
  { args: rank }: Place<number>,
  wishes: readonly Wish[],
  { factors }: FactorBlock,
): Outbox<Float32Array> {
  return wishes.map(([to, rows]) => {
    const parcel = new Float32Array(rows.length * rank);
    for (let i = 0; i < rows.length; i++)
      for (let j = 0; j < rank; j++) parcel[i * rank + j] = factors[rows[i] * rank + j];
    return [to, parcel];
  });
}

export interface Factorization {
  readonly rank: number;
  readonly regParam: number;
  readonly implicitPrefs: boolean;
  readonly alpha: number;
  readonly nonnegative: boolean;
  readonly seed: number;
}

/** Each id's first factors depend on the seed alone, not on how the ratings are partitioned. */
export function drawFactors({ args: { rank, seed, nonnegative } }: Place<Factorization>, { ids }: Side): FactorBlock {
  const factors = new Float32Array(ids.length * rank);
  for (const [row, id] of ids.entries()) {
    const random = new Random(seed, id);
    const own = factors.subarray(row * rank, (row + 1) * rank);
    for (let j = 0; j < rank; j++) own[j] = nonnegative ? random.next() : random.next() - 0.5;
    const length = norm(own);
    for (let j = 0; j < rank; j++) own[j] /= length;
  }
  return { ids, factors };
}

const rowsAtOnce = 64;

export function gramOf({ ids, factors }: FactorBlock, rank: number): Float64Array {
  const side = roundUpToEven(rank);
  const [gram, rows] = [new Float64Array(side * side), new Float64Array(rowsAtOnce * side)];
  for (let first = 0; first < ids.length; first += rowsAtOnce) {
    const count = Math.min(rowsAtOnce, ids.length - first);
    for (let i = 0; i < count; i++) for (let j = 0; j < rank; j++) rows[i * side + j] = factors[(first + i) * rank + j];
    addOuterProducts(rows, count, side, gram);
  }
  return gram;
}

/** Coordinate descent, for factors that may not be negative. Overwrites `x`, the right-hand side. */
function solveNonNegative(gram: Float64Array, x: Float64Array, side: number): void {
  const slack = x.slice();
  x.fill(0);
  for (let sweep = 0, moved = 1; sweep < 400 && moved > 1e-7; sweep++) {
    moved = 0;
    for (let i = 0; i < x.length; i++) {
      const step = Math.max(-x[i], slack[i] / gram[i * side + i] || 0);
      if (step === 0) continue;
      x[i] += step;
      moved = Math.max(moved, Math.abs(step));
      for (let j = 0; j < x.length; j++) slack[j] -= step * gram[j < i ? i * side + j : j * side + i];
    }
  }
}

/** `base` is, for implicit ratings, the products of all factors of the other side. */
export function solveSide(
  { args: { how, base }, task }: Place<{ how: Factorization; base: Float64Array }>,
  { ids, starts, others, ratings, needed }: Side,
  parcels: readonly Float32Array[],
): FactorBlock {
  const { rank, regParam, implicitPrefs, alpha } = how;
  const known = new Float32Array(rank * needed.reduce((sum, list) => sum + list.length, 0));
  // Parcels come in the order of their senders, which is that of `needed`.
  for (let i = 0, at = 0; i < parcels.length; at += parcels[i++].length) known.set(parcels[i], at);
  const side = roundUpToEven(rank);
  const [gram, rows, x] = [new Float64Array(side * side), new Float64Array(rowsAtOnce * side), new Float64Array(rank)];
  const factors = new Float32Array(ids.length * rank);
  for (let own = 0; own < ids.length; own++) {
    if ((own & 255) === 0) task.poll();
    gram.set(base);
    x.fill(0);
    let counted = 0;
    for (let first = starts[own], end = starts[own + 1]; first < end; first += rowsAtOnce) {
      const count = Math.min(rowsAtOnce, end - first);
      for (let i = 0; i < count; i++) {
        const rating = ratings[first + i];
        const scale = implicitPrefs ? Math.sqrt(alpha * Math.abs(rating)) : 1;
        const target = implicitPrefs ? (rating > 0 ? 1 + alpha * rating : 0) : rating;
        if (!implicitPrefs || rating > 0) counted++;
        for (let j = 0, from = others[first + i] * rank, to = i * side; j < rank; j++) {
          const value = known[(from + j) | 0];
          rows[(to + j) | 0] = scale * value;
          x[j] += target * value;
        }
      }
      addOuterProducts(rows, count, side, gram);
    }
    if (counted === 0) continue;
    for (let j = 0; j < rank; j++) gram[j * side + j] += regParam * counted;
    if (how.nonnegative) solveNonNegative(gram, x, side);
    else if (factorize(gram, rank, side)) solveFactorized(gram, x, side);
    else
      throw new SpindleError(
        `The id ${ids[own]} has too few ratings for a rank of ${rank}. Raise regParam, or lower the rank.`,
      );
    for (let j = 0; j < rank; j++) factors[own * rank + j] = x[j];
  }
  return { ids, factors };
}

export async function fitAls(
  ratings: RDD<Rating>,
  columns: RatingColumns,
  how: Factorization,
  { maxIter, partitions }: { maxIter: number; partitions: number | undefined },
  { signal, onIteration }: Watch,
): Promise<{ users: RDD<FactorBlock>; items: RDD<FactorBlock> }> {
  const { rank } = how;
  const grid = Grid.over([ratings], partitions);
  const read = grid.blocks(readRatings, columns, inPlace(ratings)).keep();
  const [byUser, byItem] = (["user", "item"] as const).map((by) =>
    grid.blocks(buildSide, undefined, grid.mail(dealRatings, by, read)).keep(),
  );
  const wishesFor = (side: Blocks<Side>, asker: Blocks<Side>): Blocks<Wish[]> =>
    grid.blocks(placeWishes, undefined, side, grid.mail(askForFactors, undefined, asker)).keep();
  const [userWishes, itemWishes] = [wishesFor(byUser, byItem), wishesFor(byItem, byUser)];
  const rounds = new Rounds("ALS", ratings.context, signal);
  const solve = async (
    side: Blocks<Side>,
    wishes: Blocks<Wish[]>,
    other: Blocks<FactorBlock>,
  ): Promise<Blocks<FactorBlock>> => {
    const none = new Float64Array(roundUpToEven(rank) ** 2);
    const base = how.implicitPrefs
      ? await other.rdd.map((block) => gramOf(block, rank)).fold(none, (a, b) => addScaled(a, b), { signal })
      : none;
    return rounds.keep(
      grid.blocks(solveSide, { how, base }, side, rounds.post(grid.mail(shipFactors, rank, wishes, other))),
    );
  };
  let users = grid.blocks(drawFactors, how, byUser);
  let items = grid.blocks(drawFactors, how, byItem);
  try {
    if ((await byUser.total(({ ids }) => ids.length, signal)) === 0) throw noRows(columns.user);
    for (let iteration = 1; iteration <= maxIter; iteration++) {
      items = await solve(byItem, userWishes, users);
      users = await solve(byUser, itemWishes, items);
      await rounds.finish(users);
      read.rdd.unpersist();
      onIteration?.(iteration);
    }
    return { users: users.rdd, items: items.rdd };
  } catch (error) {
    rounds.end();
    throw error;
  } finally {
    for (const { rdd } of [read, byUser, byItem, userWishes, itemWishes]) rdd.unpersist();
  }
}
