import { batchRows } from "../../../columns/batch.js";
import { withRoom } from "../../../columns/bytes.js";
import { Chunk } from "../../../columns/chunk.js";
import { briefCopy, briefInts } from "../../../columns/recycling.js";
import { constantOf, numbersOf, pickInts, type View, whole } from "../../../columns/view.js";
import { type Column, typesOf } from "../../../plan/expression.js";
import { SqlError } from "../../../types/errors.js";
import { Predicate } from "../../expressions/predicate.js";
import type { Runtime } from "../operator.js";
import type { BuildTable } from "./build.js";
import type { JoinStep, Remainder } from "./step.js";

export interface Joined {
  readonly chunk: Chunk;
  /** The rows of the side in question that it came from. */
  readonly rows: Int32Array;
}

function mark(flags: Uint8Array, rows: Int32Array): void {
  for (let i = 0; i < rows.length; i++) flags[rows[i]] = 1;
}

function rowsFlagged(flags: Uint8Array, wanted: number): Int32Array {
  const rows = new Int32Array(flags.length);
  let count = 0;
  for (let row = 0; row < flags.length; row++) {
    rows[count] = row;
    count += flags[row] ^ wanted ^ 1;
  }
  return rows.subarray(0, count);
}

function nullsFor(columns: readonly Column[]): (length: number) => readonly View[] {
  const constants = typesOf(columns).map((type) => constantOf(null, type));
  return (length) => Chunk.repeating(constants, length).views;
}

/** The rows of one side that a join gives apart from pairs, with nulls for the other side. */
export function remainderOf(step: JoinStep, side: "probe" | "build"): (chunk: Chunk, matched: Uint8Array) => Joined {
  const remainder = (side === "probe" ? step.probeRemainder : step.buildRemainder) as Remainder;
  const others = nullsFor(side === "probe" ? step.buildColumns : step.probeColumns);
  return (all, matched) => {
    const rows = remainder === "marked" ? new Int32Array(0) : rowsFlagged(matched, remainder === "matched" ? 1 : 0);
    const { length, views } = remainder === "marked" || rows.length === all.length ? all : all.take(rows);
    const marks = remainder === "marked" ? [whole(numbersOf(new Int32Array(matched)))] : [];
    const both = side === "probe" ? [...views, ...others(length)] : [...others(length), ...views];
    return { chunk: new Chunk(length, [...both, ...marks]).pick(step.output), rows };
  };
}

/** Finds the pairs of a join, and notes which rows have one. */
export class Matcher {
  private readonly predicate: Predicate | undefined;
  private readonly keyOrdinals: number[];
  private foundRows: Int32Array = new Int32Array(0);
  private foundKeys: Int32Array = new Int32Array(0);

  constructor(
    private readonly step: JoinStep,
    private readonly runtime: Runtime,
  ) {
    const columns = [...step.probeColumns, ...step.buildColumns];
    this.predicate = step.condition && new Predicate(step.condition, columns, runtime);
    this.keyOrdinals = step.keys.map(({ probe }) => probe);
  }

  *match(probe: Chunk, table: BuildTable, probeMatched?: Uint8Array, buildMatched?: Uint8Array): Generator<Joined> {
    const { step, predicate } = this;
    this.foundRows = withRoom(this.foundRows, probe.length);
    this.foundKeys = withRoom(this.foundKeys, probe.length);
    const found = table.index.find(probe.viewsAt(this.keyOrdinals), probe.length, this.foundRows, this.foundKeys);
    if (!step.givesPairs && !predicate) {
      if (probeMatched) mark(probeMatched, this.foundRows.subarray(0, found));
      if (buildMatched) this.markKeys(found, table, buildMatched);
      return;
    }
    for (let [probeRows, buildRows] of this.candidates(found, table, step.givesPairs ? undefined : probeMatched)) {
      const isEveryRow = table.hasUniqueKeys && found === probe.length;
      let chunk = (isEveryRow ? probe : probe.take(probeRows)).beside(table.chunk.take(buildRows).views);
      chunk =
        predicate?.filter(chunk, (kept) => {
          [probeRows, buildRows] = [pickInts(probeRows, kept, kept.length), pickInts(buildRows, kept, kept.length)];
        }) ?? chunk;
      if (step.single === "probe") this.markOnce(probeMatched as Uint8Array, probeRows);
      else if (probeMatched) mark(probeMatched, probeRows);
      if (step.single === "build") this.markOnce(buildMatched as Uint8Array, buildRows);
      else if (buildMatched) mark(buildMatched, buildRows);
      if (step.givesPairs) yield { chunk: chunk.pick(step.output), rows: probeRows };
    }
  }

  private markKeys(found: number, { starts, rows }: BuildTable, matched: Uint8Array): void {
    for (let i = 0; i < found; i++) {
      const key = this.foundKeys[i];
      for (let at = starts[key]; at < starts[key + 1] && matched[rows[at]] === 0; at++) matched[rows[at]] = 1;
    }
  }

  private markOnce(flags: Uint8Array, rows: Int32Array): void {
    for (let i = 0; i < rows.length; i++) {
      if (flags[rows[i]]) throw tooManyRows();
      flags[rows[i]] = 1;
    }
  }

  /** The pairs with equal keys, a batch at a time, without those of probe rows that are `settled` by then. */
  private *candidates(found: number, table: BuildTable, settled?: Uint8Array): Generator<[Int32Array, Int32Array]> {
    if (found === 0) return;
    if (table.hasUniqueKeys) {
      yield [briefCopy(this.foundRows, found), pickInts(table.rows, this.foundKeys, found, briefInts(found))];
      return;
    }
    const position = { next: 0, done: 0 };
    while (position.next < found) {
      this.runtime.poll();
      const count = this.listPairs(position, found, table, settled);
      if (count > 0) yield [briefCopy(probeScratch, count), briefCopy(buildScratch, count)];
    }
  }

  private listPairs(
    position: { next: number; done: number },
    found: number,
    table: BuildTable,
    settled?: Uint8Array,
  ): number {
    const { foundRows, foundKeys } = this;
    const { starts, rows } = table;
    let { next, done } = position;
    let count = 0;
    for (; next < found; next++, done = 0) {
      const row = foundRows[next];
      if (settled !== undefined && settled[row] !== 0) continue;
      const start = starts[foundKeys[next]] + done;
      const end = starts[foundKeys[next] + 1];
      const stop = Math.min(end, start + batchRows - count);
      for (let at = start; at < stop; at++) {
        probeScratch[count] = row;
        buildScratch[count++] = rows[at];
      }
      done += stop - start;
      if (stop < end) break;
    }
    position.next = next;
    position.done = done;
    return count;
  }
}

const probeScratch = new Int32Array(batchRows);
const buildScratch = new Int32Array(batchRows);

export function tooManyRows(): SqlError {
  return new SqlError("SCALAR_SUBQUERY_TOO_MANY_ROWS", "A subquery that is used as a value gave more than one row.");
}
