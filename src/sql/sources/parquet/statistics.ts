import { CorruptDataError } from "../../../core/internal.js";
import { valueAt } from "../../columns/values.js";
import { SqlError } from "../../types/errors.js";
import { microsOf1900 } from "../calendars.js";
import type { Reading } from "../files/stored-file.js";
import { type Bound, type Bounds, boundOf, boundsOf } from "../skipping.js";
import { byteRanges, isBytes } from "../vectors.js";
import type { BoundColumn, BoundLeaf } from "./columns.js";
import { pageTypes } from "./constants.js";
import { newRegion } from "./delta.js";
import type { Chunk, RowGroup } from "./footer.js";
import { pageHeaderOf } from "./pages.js";
import { plainDecoder, widthOf } from "./plain.js";
import { ThriftReader } from "./thrift.js";

function decodeBound(stored: Buffer | undefined, { leaf, type, convert }: BoundLeaf): Bound | undefined {
  if (!stored || isBytes(type)) return stored;
  if (leaf.physical !== "bytes" && stored.length !== (widthOf(leaf) || 1)) return undefined;
  const region = newRegion(stored.length);
  stored.copy(region.bytes);
  const vector =
    leaf.physical === "bytes"
      ? byteRanges(stored, Int32Array.of(0), Int32Array.of(stored.length))
      : plainDecoder(leaf, region)(1);
  try {
    const bound = boundOf(valueAt(convert ? convert(vector) : vector, type, 0));
    // A change of calendar does not keep the order of early times.
    return convert && type.kind === "timestamp" && (bound as number) < microsOf1900 + 86_400e6 ? undefined : bound;
  } catch (error) {
    // If a row holds such a value, reading it will say so.
    if (error instanceof SqlError || error instanceof CorruptDataError) return undefined;
    throw error;
  }
}

export function extremesOf(bound: BoundLeaf, chunk: Chunk): { min?: Bound; max?: Bound } {
  return { min: decodeBound(chunk.min, bound), max: decodeBound(chunk.max, bound) };
}

export function columnBounds({ leaves, assemble, type }: BoundColumn, group: RowGroup): Bounds {
  if (leaves.length === 0) return { hasOnlyNulls: true };
  if (assemble) return {};
  const chunk = group.chunks[leaves[0].leaf.index];
  const { min, max } = extremesOf(leaves[0], chunk);
  return boundsOf(type, min, max, leaves[0].leaf.defined === 0 ? 0 : chunk.nulls, group.rows);
}

/** The number of distinct values in a chunk, if it says so or if its dictionary holds them all. */
export function* readDistinct(chunk: Chunk): Reading<number | undefined> {
  if (chunk.distinct || !chunk.isAllDictionary || chunk.dictionaryBytes === 0) return chunk.distinct || undefined;
  const bytes = yield [chunk.start, Math.min(chunk.end, chunk.start + 64)];
  const header = pageHeaderOf(new ThriftReader(bytes, 0, bytes.length).struct());
  return header.type === pageTypes.dictionary ? header.count : undefined;
}
