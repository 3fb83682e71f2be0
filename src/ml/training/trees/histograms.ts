import { avalanche } from "../../math/hashing.js";
import type { BinnedBlock } from "./binning.js";

/** A tree that is being grown, over bins. A node's right child follows its left one. */
export interface Router {
  /** -1 in a node that has not been split. */
  readonly features: Int32Array;
  readonly lefts: Int32Array;
  /** Where a node's part of `goesLeft` starts. That has a 1 or a 0 for each bin of its feature. */
  readonly tables: Int32Array;
  readonly goesLeft: Uint8Array;
  /** An open node's number in the pass. -1 for a node with open nodes below it, and -2 for one with none. */
  readonly slots: Int32Array;
  readonly seed: number;
}

/** One pass over the data, which fills a histogram for each feature of each open node. */
export interface Level {
  readonly routers: readonly Router[];
  /** The features of each open node, `perNode` each. Left out if every node takes all. */
  readonly chosen: Int32Array | undefined;
  readonly perNode: number;
  readonly starts: Int32Array;
  readonly bins: Int32Array;
  /** 0 for regression. */
  readonly classes: number;
  /** Numbers in each bin: the statistics, and if rows have weights then the count of rows. */
  readonly cell: number;
  /** A row is drawn once for each of these that its 30 random bits reach. With none, every row is drawn once. */
  readonly drawBars: Int32Array | undefined;
}

/** The chances of being drawn at least once, twice and so on, as bars for `Level`. */
export function drawBarsFor(rate: number, withReplacement: boolean): Int32Array | undefined {
  if (!withReplacement) return rate === 1 ? undefined : Int32Array.of((1 - rate) * 2 ** 30, 2 ** 30, 2 ** 30, 2 ** 30);
  const bars = new Int32Array(13).fill(2 ** 30);
  for (let count = 0, chance = Math.exp(-rate), below = chance; count < 12; count++) {
    bars[count] = below * 2 ** 30;
    chance *= rate / (count + 1);
    below += chance;
  }
  return bars;
}

/** One block's rows, sorted down a tree so that each node's are a range of `order`. */
export class RowSorter {
  readonly order: Int32Array;
  private readonly spare: Int32Array;

  constructor(private readonly block: BinnedBlock) {
    this.order = new Int32Array(block.rows);
    this.spare = new Int32Array(block.rows);
  }

  /** Calls `visit` with the range of each node that has a slot. */
  descend(
    router: Router,
    node: number,
    start: number,
    end: number,
    visit: (slot: number, start: number, end: number) => void,
  ): void {
    const slot = router.slots[node];
    if (start === end || slot === -2) return;
    if (slot >= 0) {
      visit(slot, start, end);
      return;
    }
    const middle = this.divide(
      router.goesLeft,
      router.tables[node],
      router.features[node] * this.block.rows,
      start,
      end,
    );
    this.descend(router, router.lefts[node], start, middle, visit);
    this.descend(router, router.lefts[node] + 1, middle, end, visit);
  }

  /** Writes every row to both sides and advances one, since a branch here would be mispredicted half of the time. */
  private divide(goesLeft: Uint8Array, table: number, column: number, start: number, end: number): number {
    const { order, spare } = this;
    const { bins } = this.block;
    let left = start;
    let right = 0;
    for (let i = start; i < end; i++) {
      const row = order[i];
      const side = goesLeft[(table + bins[(column + row) | 0]) | 0];
      order[left] = row;
      spare[right] = row;
      left = (left + side) | 0;
      right = (right + 1 - side) | 0;
    }
    for (let i = 0; i < right; i++) order[(left + i) | 0] = spare[i];
    return left;
  }
}

/** The same rows in every pass, without storing them. Gives how many there are. */
function drawRows(order: Int32Array, draws: Uint8Array, bars: Int32Array | undefined, seed: number): number {
  if (!bars) {
    for (let row = 0; row < order.length; row++) order[row] = row;
    draws.fill(1);
    return order.length;
  }
  const [once, twice, thrice, more] = bars;
  let drawn = 0;
  for (let row = 0; row < order.length; row++) {
    const bits = avalanche((seed + Math.imul(row, 0x9e3779b1)) | 0) >>> 2;
    const isDrawn = (once - 1 - bits) >>> 31;
    let count = isDrawn + ((twice - 1 - bits) >>> 31) + ((thrice - 1 - bits) >>> 31);
    if (bits >= more) while (bits >= bars[count]) count++;
    draws[row] = count;
    order[drawn] = row;
    drawn += isDrawn;
  }
  return drawn;
}

export function addHistograms(block: BinnedBlock, level: Level, sums: Float64Array): void {
  const { rows, bins, labels, weights } = block;
  const { chosen, perNode, classes, cell } = level;
  const sorter = new RowSorter(block);
  const { order } = sorter;
  const draws = new Uint8Array(rows);
  const [places, amounts, targets] = [new Int32Array(rows), new Float64Array(rows), new Float64Array(rows)];
  const countsRows = cell > (classes || 3);

  const addClasses = (column: number, base: number, start: number, end: number): void => {
    for (let i = start; i < end; i++)
      sums[(base + Math.imul(bins[(column + order[i]) | 0], cell) + places[i]) | 0] += amounts[i];
  };
  const addTargets = (column: number, base: number, start: number, end: number): void => {
    for (let i = start; i < end; i++) {
      const at = (base + Math.imul(bins[(column + order[i]) | 0], cell)) | 0;
      const weighted = amounts[i] * targets[i];
      sums[at] += amounts[i];
      sums[(at + 1) | 0] += weighted;
      sums[(at + 2) | 0] += weighted * targets[i];
    }
  };
  const fill = (slot: number, start: number, end: number): void => {
    for (let i = start; i < end; i++) {
      const row = order[i];
      amounts[i] = draws[row] * weights[row];
      if (classes > 0) places[i] = labels[row];
      else targets[i] = labels[row];
    }
    for (let k = 0, base = level.starts[slot]; k < perNode; k++) {
      const feature = chosen ? chosen[slot * perNode + k] : k;
      const column = feature * rows;
      if (classes > 0) addClasses(column, base, start, end);
      else addTargets(column, base, start, end);
      if (countsRows)
        for (let i = start; i < end; i++) sums[base + (bins[column + order[i]] + 1) * cell - 1] += draws[order[i]];
      base += level.bins[feature] * cell;
    }
  };
  for (const router of level.routers) {
    sorter.descend(router, 0, 0, drawRows(order, draws, level.drawBars, avalanche(router.seed ^ block.stream)), fill);
  }
}
