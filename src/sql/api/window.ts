import { SpindleError } from "../../core/internal.js";
import { operator } from "../syntax/build.js";
import type { WindowSpec as Definition, Edge } from "../syntax/tree.js";
import { type ColumnOrName, orderingOf, termOf, valueTerm } from "./column.js";

function edgeOf(offset: number | bigint): Edge {
  if (offset === -Infinity) return "unboundedPreceding";
  if (offset === Infinity) return "unboundedFollowing";
  if (typeof offset !== "bigint" && !Number.isInteger(offset)) {
    throw new SpindleError(`A frame's edge is a whole number, such as -3 or Window.currentRow, not ${offset}.`);
  }
  if (Number(offset) === 0) return "current";
  return offset < 0 ? operator("negative", [valueTerm(-offset)]) : valueTerm(offset);
}

/** The rows that a window function sees beside each row. Start one from `Window`, and pass it to `Column.over`. */
export class WindowSpec {
  /** @internal */
  readonly definition: Definition;

  /** @internal */
  constructor(definition: Definition) {
    this.definition = definition;
  }

  /** Rows see only those with the same values of these columns. */
  partitionBy(...columns: ColumnOrName[]): WindowSpec {
    return new WindowSpec({ ...this.definition, partitionBy: columns.map(termOf) });
  }

  /** The order of the rows. Unless a frame is given, each row then sees those up to itself. */
  orderBy(...columns: ColumnOrName[]): WindowSpec {
    return new WindowSpec({ ...this.definition, orderBy: columns.map(orderingOf) });
  }

  /** A frame counted in rows: `rowsBetween(-2, 0)` is this row and the two before it. */
  rowsBetween(start: number, end: number): WindowSpec {
    return new WindowSpec({ ...this.definition, frame: { unit: "rows", start: edgeOf(start), end: edgeOf(end) } });
  }

  /** A frame measured in the value that orders the rows: `rangeBetween(-10, 0)` is those at most 10 below this row's. */
  rangeBetween(start: number | bigint, end: number | bigint): WindowSpec {
    return new WindowSpec({ ...this.definition, frame: { unit: "range", start: edgeOf(start), end: edgeOf(end) } });
  }
}

/** The window of all rows, from which others are made: `Window.partitionBy("shop").orderBy("day")`. */
export const Window: WindowSpec & Readonly<Record<"unboundedPreceding" | "currentRow" | "unboundedFollowing", number>> =
  Object.assign(new WindowSpec({ partitionBy: [], orderBy: [] }), {
    unboundedPreceding: -Infinity,
    currentRow: 0,
    unboundedFollowing: Infinity,
  });
