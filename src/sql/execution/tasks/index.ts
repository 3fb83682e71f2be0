import "../../../index.js";
import "../../plan/applied.js";
import {
  andThen,
  type Batches,
  batchesOf,
  type Eventually,
  type PartitionInput,
  type Records,
  StreamedResult,
  shipByName,
} from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { decodePiece } from "../../columns/pieces.js";
import { rowsOfBatch } from "../../columns/values.js";
import type { DataType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import { computeStage, flatMapped, shuffledPieces } from "./stage.js";
import { Tally } from "./tally.js";

// The entry `sql-tasks`: all that a worker thread loads to run a query.

export function allRecords<T>(records: Records<T>): StreamedResult<T[]> {
  return StreamedResult.of(records.batches());
}

export interface Peek {
  readonly parts: number;
  readonly mostBytes: number;
}

/** All of a shuffle's pieces if it is small, and otherwise a null. The first partitions tell when it is not. */
export function peekAtShuffle({ parts, mostBytes }: Peek, input: PartitionInput): Batches<Uint8Array | null> {
  if (mostBytes === 0) return [[null]];
  const pieces: Uint8Array[] = [];
  let bytes = 0;
  for (let part = 0; part < parts; part++) {
    for (const piece of shuffledPieces(input, 0, part)) {
      bytes += piece.length;
      if (bytes > mostBytes * Math.min(1, (4 * (part + 1)) / parts)) return [[null]];
      pieces.push(piece);
    }
  }
  return [pieces];
}

export function readCached(ordinals: readonly number[], input: PartitionInput): Eventually<Batches<Batch>> {
  const decode = (piece: Uint8Array): Batch[] => [decodePiece(piece, input.task.classes, ordinals).toBatch()];
  return andThen(batchesOf<Uint8Array>(input), (all) => flatMapped(all, (pieces) => pieces.map(decode)));
}

export function readRows(types: readonly DataType[], input: PartitionInput): Eventually<Batches<Value[]>> {
  const rowsOf = (batch: Batch): Value[][] => rowsOfBatch(batch, types);
  return andThen(batchesOf<Batch>(input), (all) => flatMapped(all, (batches) => batches.map(rowsOf)));
}

shipByName("sql-tasks", { Tally, allRecords, computeStage, peekAtShuffle, readCached, readRows }, "sql-tasks");
