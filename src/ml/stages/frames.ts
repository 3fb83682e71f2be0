import { type RDD, SpindleError, showValue } from "../../core/internal.js";
import { later as deferred } from "../../sql/api/row-sources.js";
import { Column, col, DataFrame, SparkSession, udf } from "../../sql/index.js";
import { booleanType, type Field, isNumeric, typeName } from "../../sql/types/data-type.js";
import { columnError } from "../math/vectors.js";
import type { Example, ExampleColumns } from "../training/block.js";
import { Dataset } from "../training/dataset.js";
import type { Watch } from "../training/passes.js";
import type { Fields, Step } from "./steps.js";

// Between DataFrames and the rest of the library, which knows only RDDs and single rows.

export function checkFrame(dataset: unknown): DataFrame {
  if (dataset instanceof DataFrame) return dataset;
  throw new SpindleError(`Expected a DataFrame, but got ${showValue(dataset)}. Make one with spark.createDataFrame.`);
}

export function activeSession(): SparkSession {
  return SparkSession.getActiveSession() ?? SparkSession.builder().getOrCreate();
}

/** A DataFrame that is worked out when it is first needed, since that takes its input's schema. */
export function later(frame: DataFrame, build: () => Promise<DataFrame>): DataFrame {
  return frame.derive(deferred(async () => (await build()).query));
}

export async function fieldsOf(frame: DataFrame): Promise<Fields> {
  const { fields } = await frame.schema();
  const ignoresCase = !frame.state.dialect().caseSensitive;
  return (name) =>
    fields.find((field) => field.name === name) ??
    fields.find((field) => ignoresCase && field.name.toLowerCase() === name.toLowerCase());
}

/** A column's whole name goes before a path into a struct, so a name may hold dots. */
async function find(frame: DataFrame, fields: Fields, name: string): Promise<[Column, Field]> {
  const field = fields(name);
  if (field) return [new Column({ kind: "name", parts: [field.name] }), field];
  return [col(name), (await frame.select(col(name)).schema()).fields[0]];
}

export async function fieldOf(frame: DataFrame, name: string): Promise<Field> {
  return (await find(frame, await fieldsOf(frame), name))[1];
}

type Form = "plain" | "number" | "text";

async function columnIn(frame: DataFrame, fields: Fields, name: string, form: Form): Promise<Column> {
  const [column, { type }] = await find(frame, fields, name);
  if (form === "text") return column.cast("string");
  if (form === "plain") return type.kind === "decimal" ? column.cast("double") : column;
  if (isNumeric(type) || type.kind === "boolean") return column.cast("double");
  throw columnError(
    name,
    `is of the type ${typeName(type)}, but must hold numbers`,
    "Cast it, or number its values with StringIndexer.",
  );
}

export async function columnOf(frame: DataFrame, name: string, form: Form = "plain"): Promise<Column> {
  return columnIn(frame, await fieldsOf(frame), name, form);
}

type Names = Readonly<Record<string, string | undefined>> | Readonly<Record<number, string>>;

/** Some columns, each under its key: as they are, as numbers, or as strings. */
export async function rowsOf<R>(
  frame: DataFrame,
  plain: Names,
  numbers: Names = {},
  texts: Names = {},
): Promise<RDD<R>> {
  const fields = await fieldsOf(frame);
  const columns: Column[] = [];
  for (const [form, names] of Object.entries({ plain, number: numbers, text: texts })) {
    for (const [key, name] of Object.entries(names)) {
      if (name !== undefined) columns.push((await columnIn(frame, fields, name, form as Form)).as(key));
    }
  }
  return frame.select(...columns).rdd as unknown as RDD<R>;
}

export function examplesOf(
  frame: DataFrame,
  { features, label, weight, offset }: ExampleColumns,
): Promise<RDD<Example>> {
  return rowsOf(frame, { features }, { label, weight, offset });
}

export async function withExamples<R>(
  frame: DataFrame,
  columns: ExampleColumns,
  watch: Watch,
  work: (data: Dataset) => Promise<R>,
): Promise<R> {
  return Dataset.using(await examplesOf(frame, columns), columns, watch, work);
}

/** Leaves alone a DataFrame that the user has cached. */
export async function withCached<R>(frame: DataFrame, work: (cached: DataFrame) => Promise<R>): Promise<R> {
  if (frame.storageLevel.useMemory || frame.storageLevel.useDisk) return work(frame);
  const cached = frame.select("*").persist();
  try {
    return await work(cached);
  } finally {
    cached.unpersist();
  }
}

export async function checkFree(frame: DataFrame, output: string, stage: string): Promise<void> {
  if ((await fieldsOf(frame))(output))
    throw columnError(output, "already exists", `Drop it, or give ${stage} another output column.`);
}

export async function applySteps(input: DataFrame, stage: string, steps: readonly Step[]): Promise<DataFrame> {
  let frame = input;
  for (const { inputs, output, takesText, isOptional, run } of steps) {
    const fields = await fieldsOf(frame);
    if (isOptional && !fields(inputs[0].split(".")[0]) && !fields(inputs[0])) continue;
    const args: Column[] = [];
    for (const name of inputs) args.push(await columnIn(frame, fields, name, takesText ? "text" : "plain"));
    const result = udf(run, output?.type ?? booleanType, { name: stage })(...args);
    if (output) await checkFree(frame, output.name, stage);
    frame = output ? frame.select("*", result.as(output.name, output.metadata)) : frame.where(result);
  }
  return frame;
}
