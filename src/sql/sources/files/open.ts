import { type FileStatus, mapConcurrently, type SparkContext, sessionOf, stampOf } from "../../../core/internal.js";
import type { ScanRequest } from "../../plan/relation.js";
import { type DataType, type Field, type StructType, stringType, structType, typeName } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { SqlError } from "../../types/errors.js";
import { type DriverContext, type FileFormat, type InputFile, sameName } from "../format.js";
import { formatName, loadFormat } from "../formats.js";
import { knownOptions, Options } from "../options.js";
import { asRead, checkDistinctNames, partsOf } from "../schemas.js";
import { surveyFiles } from "./jobs.js";
import { fileFilterOf, filesUnder, type Listing, listFiles, listingOptions } from "./listing.js";
import { inferPartitionType, partitionReaderOf } from "./partition-columns.js";
import { FileRelation, type Partition } from "./relation.js";

export interface ListedPartition {
  readonly location: string;
  /** In the order of the partition columns, as text. */
  readonly values: readonly (string | null)[];
}

export interface OpenRequest {
  readonly format: string;
  /** Files, folders or globs. */
  readonly paths: readonly string[];
  readonly options: Readonly<Record<string, unknown>>;
  /** May have the partition columns too. */
  readonly schema?: StructType;
  /** For a table, whose folder may be empty. They must be in `schema`. */
  readonly partitionColumns?: readonly string[];
  /** For a table whose partitions a metastore keeps, in place of looking under `paths`. It may prune by the filters. */
  listPartitions?(request: ScanRequest | undefined): Promise<readonly ListedPartition[]>;
}

const readOptions = [...listingOptions, "ignoreCorruptFiles", "ignoreMissingFiles"];
const writeOptions = ["partitionOverwriteMode", "maxRecordsPerFile"];
/** Jobs often give these to every format. They mean nothing to one that lacks them, in Spark too. */
const habitualOptions = ["header", "inferSchema", "mergeSchema", "overwriteSchema"];
/** Nor does the layout of text mean anything to a format that is not text. */
const textOptions = ["sep", "delimiter", "quote", "escape", "multiLine", "encoding"];

/** A table has one set of options for both reading and writing, so each takes those of the other. */
export function optionsFor(name: string, format: FileFormat, given: OpenRequest["options"], dialect: Dialect): Options {
  const known = new Set([
    ...format.readOptions,
    ...format.writeOptions,
    ...readOptions,
    ...writeOptions,
    "timeZone",
    "path",
    ...(format.takesAnyOption ? Object.keys(given) : []),
  ]);
  const lowerCase = (names: Iterable<string>): string[] => [...names].map((option) => option.toLowerCase());
  const taken = lowerCase(known);
  const idle = lowerCase([...habitualOptions, ...(format.isText ? [] : textOptions)]).filter(
    (option) => !taken.includes(option),
  );
  const meant = Object.entries(given).filter(([option]) => !idle.includes(option.toLowerCase()));
  return new Options(
    knownOptions(Object.fromEntries(meant), [...known], name, format.lackingOptions),
    dialect.settings,
  );
}

export function checkSchema(schema: StructType, name: string, format: FileFormat, dialect: Dialect): void {
  checkDistinctNames(schema, dialect);
  const isHeld = (type: DataType): boolean => format.holds(type) && partsOf(type).every(isHeld);
  const misfit = schema.fields.find(({ type }) => !isHeld(type));
  if (!misfit) return;
  throw new SqlError(
    "UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE",
    `The format ${name} cannot hold the column \`${misfit.name}\`, which is ${typeName(misfit.type)}. Cast it, or leave it out.`,
  );
}

export function fieldNamed(schema: StructType, name: string, dialect: Dialect): Field {
  const field = schema.fields.find((each) => sameName(dialect, each.name, name));
  if (field) return field;
  throw new SqlError(
    "PARTITION_COLUMN_NOT_FOUND_IN_SCHEMA",
    `The partition column \`${name}\` is not in ${typeName(schema)}.`,
  );
}

function partitionFieldsOf(
  { schema, partitionColumns }: OpenRequest,
  listing: Listing,
  { dialect, options }: DriverContext,
): Field[] {
  if (schema && partitionColumns?.length) {
    const fits =
      listing.names.length === partitionColumns.length &&
      listing.names.every((name, at) => sameName(dialect, name, partitionColumns[at]));
    if (fits || listing.names.length === 0) return partitionColumns.map((name) => fieldNamed(schema, name, dialect));
    throw new SqlError(
      "CONFLICTING_PARTITION_COLUMN_NAMES",
      `The table is partitioned by ${partitionColumns.join(", ")}, but its folders by ${listing.names.join(", ")}.`,
    );
  }
  const infers = options.flag(
    "partitionColumnTypeInference",
    true,
    "spark.sql.sources.partitionColumnTypeInference.enabled",
  );
  return listing.names.map((name, at) => {
    const given = schema?.fields.find((field) => sameName(dialect, field.name, name));
    const type =
      given?.type ?? (infers ? inferPartitionType(listing.folders.map(({ texts }) => texts[at])) : stringType);
    return given ?? { name, type, nullable: true };
  });
}

export async function openFiles(sc: SparkContext, request: OpenRequest, dialect: Dialect): Promise<FileRelation> {
  const name = formatName(request.format);
  const format = await loadFormat(name);
  const { fileSystems } = sessionOf(sc).driver;
  const context: DriverContext = {
    survey: (files) => surveyFiles(name, format, files, context),
    sc,
    fileSystems,
    dialect,
    options: optionsFor(name, format, request.options, dialect),
  };
  await format.prepare?.(context);
  const { paths, listPartitions } = request;
  const listing = listPartitions ? { names: [], folders: [] } : await listFiles(fileSystems, paths, context);
  const partitionFields = asRead(structType(partitionFieldsOf(request, listing, context))).fields;
  const valuesOf = partitionReaderOf(partitionFields, context);
  const withContent = (files: readonly FileStatus[]): InputFile[] =>
    files
      .map((file) => (format.isText ? { ...file, stamp: stampOf(file) } : file))
      .filter(({ length }) => length > 0 || format.readsEmptyFiles);
  const listed = listing.folders
    .filter(({ texts }) => texts.length === partitionFields.length)
    .map(({ texts, files }): Partition => ({ values: valuesOf(texts), files: withContent(files) }));

  async function partitions(scan: ScanRequest | undefined): Promise<readonly Partition[]> {
    if (!listPartitions) return listed;
    return mapConcurrently(await listPartitions(scan), async ({ location, values }) => {
      const folder = await fileSystems.qualify(location);
      const fileSystem = await fileSystems.get(folder);
      const status = await fileSystem.status(folder);
      const files = status ? await filesUnder(fileSystem, status) : [];
      return { values: valuesOf(values), files: withContent(files.filter(fileFilterOf(context))) };
    });
  }

  const isStored = ({ name }: Field): boolean => !partitionFields.some((field) => sameName(dialect, field.name, name));
  const found = request.schema
    ? structType(request.schema.fields.filter(isStored))
    : await format.inferSchema(
        (await partitions(undefined)).flatMap(({ files }) => files),
        context,
      );
  if (!found) {
    throw new SqlError(
      "UNABLE_TO_INFER_SCHEMA",
      `No ${name} file in ${paths.join(", ")} tells the schema. Check the path, or give a schema.`,
    );
  }
  const dataSchema = asRead(found);
  checkSchema(dataSchema, name, format, dialect);
  const table = { formatName: name, format, context, dataSchema, partitionFields, partitions };
  return new FileRelation(`${name} ${paths.slice(0, 3).join(", ")}${paths.length > 3 ? ", ..." : ""}`, table);
}
