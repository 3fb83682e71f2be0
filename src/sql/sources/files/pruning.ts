import { compileExpr } from "../../functions/evaluate.js";
import { conjunctsOf, type Expr, isVolatile, someExpr } from "../../plan/expression.js";
import type { ScanRequest } from "../../plan/relation.js";
import { columnsIn } from "../../plan/walk.js";
import { SqlError } from "../../types/errors.js";
import type { Value } from "../../types/value.js";
import { type Bounds, boundOf, mayPass, testOf } from "../skipping.js";

/** False for a folder none of whose rows can pass. `places` has each output column's place among its values, or -1. */
export function folderFilterOf(
  { output, filters }: ScanRequest,
  places: readonly number[],
): (folder: { readonly values: readonly Value[] }) => boolean {
  const keys = output.filter((_, at) => places[at] >= 0);
  const isAboutFolder = (filter: Expr): boolean =>
    !isVolatile(filter) &&
    !someExpr(filter, ({ kind }) => kind === "udf" || kind === "subquery") &&
    [...columnsIn([filter]).keys()].every((id) => keys.some((key) => key.id === id));
  const conditions = filters
    .flatMap(conjunctsOf)
    .filter(isAboutFolder)
    .map((filter) => compileExpr(filter, keys));
  // This also serves filters that name other columns too, such as `day = 1 and a or day = 2 and b`.
  const test = testOf(
    filters,
    output.map(({ id }) => id),
  );

  return ({ values }) => {
    const row = places.filter((place) => place >= 0).map((place) => values[place]);
    const boundsAt = (column: number): Bounds => {
      if (places[column] < 0) return {};
      const value = values[places[column]];
      return { min: boundOf(value), max: boundOf(value), hasNoNulls: value !== null, hasOnlyNulls: value === null };
    };
    const holds = (condition: (row: Value[]) => Value): boolean => {
      try {
        return condition(row) === true;
      } catch (error) {
        // If a row gets as far as this condition, it fails there.
        if (error instanceof SqlError) return true;
        throw error;
      }
    };
    return mayPass(test, boundsAt) && conditions.every(holds);
  };
}
