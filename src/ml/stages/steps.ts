import { SpindleError, showValue } from "../../core/internal.js";
import type { DataType, Field } from "../../sql/types/data-type.js";
import { vectorType } from "../../sql/types/user-types.js";
import { columnError, type Vector } from "../math/vectors.js";
import { type Metadata, vectorMetadata } from "./attributes.js";

/**
 * One thing that a transformer does to a row. The same steps become a DataFrame's columns and run on plain objects,
 * so the two cannot disagree. `run` travels to executors.
 */
export interface Step {
  readonly inputs: readonly string[];
  /** Without an output, the step keeps the rows for which `run` gives true. */
  readonly output?: Field;
  /** Has a DataFrame cast the inputs to strings. Otherwise only decimals are cast, to doubles. */
  readonly takesText?: boolean;
  /** The step is skipped if its input is not there, as a label is not when a model is put to use. */
  readonly isOptional?: boolean;
  run(...values: unknown[]): unknown;
}

/** What is known about a column. Of a plain object's own fields, nothing is. */
export type Fields = (name: string) => Field | undefined;

export function step(
  inputs: string | readonly string[],
  name: string,
  type: DataType,
  run: Step["run"],
  metadata?: Metadata,
): Step {
  return { inputs: [inputs].flat(), output: { name, type, nullable: true, metadata }, run };
}

export function vectorStep(
  input: string,
  name: string,
  size: number | undefined,
  run: (value: unknown) => Vector,
): Step {
  return step(input, name, vectorType, run, vectorMetadata(size));
}

/** Null for a null. */
export function readNumber(value: unknown, column: string): number | null {
  if (typeof value === "number") return value;
  if (value === null || value === undefined) return null;
  if (typeof value === "bigint" || typeof value === "boolean") return Number(value);
  throw columnError(column, `holds ${showValue(value)} where a number is needed`);
}

export function readText(value: unknown, column: string): string {
  if (typeof value === "string") return value;
  throw columnError(column, `holds ${showValue(value)} where a string is needed`);
}

export function readWords(value: unknown, column: string): readonly string[] {
  if (Array.isArray(value) && value.every((word) => typeof word === "string")) return value;
  throw columnError(column, `holds ${showValue(value)} where an array of strings is needed`);
}

export function runSteps(steps: readonly Step[], given: object): Record<string, unknown> | undefined {
  if (typeof given !== "object" || given === null) {
    throw new SpindleError(`transformRow takes an object with a field for each column, not ${showValue(given)}.`);
  }
  const row: Record<string, unknown> = { ...given };
  /** For each output that was skipped, the field whose absence is the cause. */
  let skipped: Map<string, string> | undefined;
  for (const { inputs, output, isOptional, run } of steps) {
    if (isOptional && row[inputs[0]] === undefined) {
      skipped ??= new Map();
      if (output) skipped.set(output.name, inputs[0]);
      continue;
    }
    const lacking = skipped && inputs.find((input) => skipped?.has(input) && row[input] === undefined);
    if (lacking) throw new SpindleError(`The row has no field ${skipped?.get(lacking)}.`);
    const result = inputs.length === 1 ? run(row[inputs[0]]) : run(...inputs.map((input) => row[input]));
    if (output) row[output.name] = result;
    else if (!result) return undefined;
  }
  return row;
}
