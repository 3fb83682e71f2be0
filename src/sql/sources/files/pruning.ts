import type { ScanRequest } from "../../plan/relation.js";
import type { Value } from "../../types/value.js";
import { boundOf, mayPass, testOf } from "../skipping.js";

/** False for a folder none of whose rows can pass. `places` has each output column's place among its values, or -1. */
export function folderFilterOf(
  { output, filters }: ScanRequest,
  places: readonly number[],
): (folder: { readonly values: readonly Value[] }) => boolean {
  const test = testOf(
    filters,
    output.map(({ id }) => id),
  );
  return ({ values }) =>
    mayPass(test, (column) => {
      if (places[column] < 0) return {};
      const value = values[places[column]];
      return { min: boundOf(value), max: boundOf(value), hasNoNulls: value !== null, hasOnlyNulls: value === null };
    });
}
