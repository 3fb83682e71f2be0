import { type Column, type ColumnOrName, col, udf } from "../../sql/index.js";
import { vectorType } from "../../sql/types/user-types.js";
import { readVector } from "../math/vectors.js";

export { vectorType };

/** A column of vectors as arrays of doubles, which SQL's functions and every file format can take. */
export function vector_to_array(column: ColumnOrName): Column {
  const toArray = (value: unknown): number[] | null =>
    value === null ? null : readVector(value, "given to vector_to_array").toArray();
  return udf(toArray, "array<double>", { name: "vector_to_array" })(column);
}

/** A column of arrays of numbers as dense vectors. */
export function array_to_vector(column: ColumnOrName): Column {
  const toVector = (value: unknown): unknown => (value === null ? null : readVector(value, "given to array_to_vector"));
  return udf(toVector, vectorType, { name: "array_to_vector" })(
    (typeof column === "string" ? col(column) : column).cast("array<double>"),
  );
}
