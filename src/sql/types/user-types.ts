import {
  arrayType,
  booleanType,
  type DataType,
  doubleType,
  intType,
  type StructType,
  structType,
  tinyintType,
} from "./data-type.js";
import { SqlError } from "./errors.js";
import { typeToJson } from "./json.js";
import type { Value } from "./value.js";
import { DenseMatrix, DenseVector, SparseVector, type Vector } from "./vectors.js";

// Spark's VectorUDT and MatrixUDT: the structs that they are stored as, and the objects that users' rows hold.

function userType(name: string, fields: readonly [string, DataType, nullable?: boolean][]): StructType {
  const stored = structType(fields.map(([name, type, nullable = false]) => ({ name, type, nullable })));
  const names = { class: `org.apache.spark.ml.linalg.${name}`, pyClass: `pyspark.ml.linalg.${name}` };
  return { ...stored, userType: { type: "udt", ...names, sqlType: typeToJson(stored) } };
}

const [ints, doubles] = [arrayType(intType, false), arrayType(doubleType, false)];

export const vectorType: StructType = userType("VectorUDT", [
  ["type", tinyintType],
  ["size", intType, true],
  ["indices", ints, true],
  ["values", doubles, true],
]);

export const matrixType: StructType = userType("MatrixUDT", [
  ["type", tinyintType],
  ["numRows", intType],
  ["numCols", intType],
  ["colPtrs", ints, true],
  ["rowIndices", ints, true],
  ["values", doubles, true],
  ["isTransposed", booleanType],
]);

export function vectorFromValue(value: Value): Vector {
  const [form, size, indices, values] = value as [number, number, number[], number[]];
  if (form === 1) return new DenseVector(values);
  for (let i = 0; i < indices.length; i++) {
    if (indices[i] > (i === 0 ? -1 : indices[i - 1]) && indices[i] < size && indices.length === values.length) continue;
    throw new SqlError(
      "INVALID_EXTERNAL_TYPE",
      `A sparse vector of size ${size} needs rising indices below that, one for each value.`,
    );
  }
  return new SparseVector(size, indices, values);
}

export function vectorToValue(x: unknown): Value | undefined {
  if (x instanceof DenseVector) return [1, null, null, x.values];
  if (x instanceof SparseVector) return [0, x.size, x.indices, x.values];
  const isList = Array.isArray(x) || x instanceof Float64Array || x instanceof Float32Array;
  const values = isList ? Array.from(x as ArrayLike<number>) : undefined;
  return values?.every((value) => typeof value === "number") ? [1, null, null, values] : undefined;
}

/** A sparse matrix is filled out. */
function matrixFromValue(value: Value): DenseMatrix {
  const [form, rows, columns, starts, places, values, isTransposed] = value as [
    number,
    number,
    number,
    number[],
    number[],
    number[],
    boolean,
  ];
  if (form === 1) return new DenseMatrix(rows, columns, values, isTransposed);
  const all = new Array<number>(rows * columns).fill(0);
  for (let line = 0; line + 1 < starts.length; line++) {
    for (let i = starts[line]; i < starts[line + 1]; i++)
      all[line * (isTransposed ? columns : rows) + places[i]] = values[i];
  }
  return new DenseMatrix(rows, columns, all, isTransposed);
}

function matrixToValue(x: unknown): Value | undefined {
  return x instanceof DenseMatrix ? [1, x.numRows, x.numCols, null, null, x.values, x.isTransposed] : undefined;
}

export interface UserTypeForm {
  readonly name: "vector" | "matrix";
  toUser(value: Value): unknown;
  /** Gives undefined for what is not of the type. */
  fromUser(x: unknown): Value | undefined;
}

const vectorForm: UserTypeForm = { name: "vector", toUser: vectorFromValue, fromUser: vectorToValue };
const matrixForm: UserTypeForm = { name: "matrix", toUser: matrixFromValue, fromUser: matrixToValue };

/** Any other user-defined type is treated as the struct that stores it. */
export function userFormOf(type: DataType): UserTypeForm | undefined {
  const name =
    type.kind === "struct"
      ? /^org\.apache\.spark\.ml(?:lib)?\.linalg\.(\w+)$/.exec(String(type.userType?.class))?.[1]
      : "";
  return name === "VectorUDT" ? vectorForm : name === "MatrixUDT" ? matrixForm : undefined;
}

export function inferUserType(x: unknown): StructType | undefined {
  return x instanceof DenseVector || x instanceof SparseVector
    ? vectorType
    : x instanceof DenseMatrix
      ? matrixType
      : undefined;
}
