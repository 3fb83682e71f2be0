import {
  codeOf,
  type OutputTarget,
  type PartitionAction,
  type RDD,
  type Receipt,
  type SaveMode,
  type SparkContext,
  withOutput,
} from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { isNested, type StructType, structType, typeName } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { notSupported, SqlError } from "../../types/errors.js";
import { someType } from "../../types/order.js";
import { formatName, loadFormat } from "../formats.js";
import { checkDistinctNames } from "../schemas.js";
import { checkSchema, fieldNamed, optionsFor } from "./open.js";
import { writeBatches } from "./tasks.js";
import type { FileWrite } from "./write-task.js";

export interface WriteRequest {
  readonly format: string;
  readonly path: string;
  readonly mode: SaveMode;
  readonly partitionBy?: readonly string[];
  readonly options: Readonly<Record<string, unknown>>;
  readonly signal?: AbortSignal;
  /** Names the job, as `parquet at etl.ts:12`. */
  readonly label?: string;
  /** For a stream, whose folder is never complete and so gets no `_SUCCESS`. */
  readonly isOpenEnded?: boolean;
  /** Gets the names of the committed files, relative to `path`. */
  onWritten?(names: readonly string[]): void;
}

function writing(write: FileWrite): PartitionAction<Batch, Receipt, OutputTarget> {
  return (records, task, target) => writeBatches(write, target, records.batches(), task);
}

/** Resolves to the partition folders that were written, such as `day=2024-01-01`. */
export async function writeFiles(
  _sc: SparkContext,
  batches: RDD<Batch>,
  schema: StructType,
  { path, mode, partitionBy = [], signal, ...request }: WriteRequest,
  dialect: Dialect,
): Promise<string[]> {
  const name = formatName(request.format);
  const format = await loadFormat(name);
  if (!format.output) throw notSupported(`writing the format ${name}`);
  const options = optionsFor(name, format, request.options, dialect);
  checkDistinctNames(schema, dialect);
  const keys = partitionBy.map((column) => fieldNamed(schema, column, dialect));
  checkDistinctNames(structType(keys), dialect);
  const misfit = keys.find(({ type }) => isNested(type) || type.kind === "interval" || type.kind === "variant");
  if (misfit) {
    throw new SqlError(
      "INVALID_PARTITION_COLUMN_DATA_TYPE",
      `\`${misfit.name}\` is ${typeName(misfit.type)}, which cannot name a folder.`,
    );
  }
  const stored = structType(schema.fields.filter((field) => !keys.includes(field)));
  if (keys.length > 0 && stored.fields.length === 0) {
    throw new SqlError("ALL_PARTITION_COLUMNS_NOT_ALLOWED", "At least one column must be left for the files.");
  }
  if (someType(stored, (type) => type.kind === "struct" && type.fields.length === 0)) {
    throw new SqlError(
      "EMPTY_SCHEMA_NOT_SUPPORTED_FOR_DATASOURCE",
      `The format ${name} cannot hold a struct or a row without fields.`,
    );
  }
  checkSchema(stored, name, format, dialect);
  await format.prepare?.({ options, dialect });
  const { compression } = format.output(stored, { options, dialect });
  const fileRows = Math.floor(options.number("maxRecordsPerFile", 0, "spark.sql.files.maxRecordsPerFile"));

  const write = writing({
    format: name,
    fileRows,
    options: options.values,
    dialect,
    schema,
    keys: keys.map((key) => schema.fields.indexOf(key)),
  });
  const partitionOverwriteMode = options.choice(
    "partitionOverwriteMode",
    ["static", "dynamic"],
    "static",
    "spark.sql.sources.partitionOverwriteMode",
  );
  const saving = {
    mode,
    compression,
    signal,
    label: request.label,
    isOpenEnded: request.isOpenEnded,
    partitionOverwriteMode,
    partitionBy: keys.length > 0 ? partitionBy : undefined,
  };
  let receipts: Receipt[] = [];
  try {
    await withOutput(batches, path, write, saving, async (action, target) => {
      receipts = await action.run({ argument: target });
      return receipts;
    });
  } catch (error) {
    if (codeOf(error) !== "EEXIST" || mode !== "error") throw error;
    throw new SqlError(
      "PATH_ALREADY_EXISTS",
      `Path ${path} already exists. To replace what is there, use mode("overwrite").`,
    );
  }
  request.onWritten?.(receipts.flatMap(({ files }) => files.map(({ name }) => name)));
  const folders = receipts.flatMap(({ files }) =>
    files.map(({ name }) => name.slice(0, Math.max(0, name.lastIndexOf("/")))),
  );
  return [...new Set(folders)].filter(Boolean).sort();
}
