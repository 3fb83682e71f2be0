import { type FileStatus, mapConcurrently, type RDD, type SparkContext } from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { applied } from "../../plan/applied.js";
import type { ColumnStatistics, Relation, ScanRequest, Statistics } from "../../plan/relation.js";
import { type Field, type StructType, structType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { keyOf, presentComparatorOf } from "../../types/order.js";
import type { Value } from "../../types/value.js";
import { mergeStatistics } from "../estimates.js";
import { type DriverContext, type FileFormat, type InputFile, sameName } from "../format.js";
import { Options } from "../options.js";
import { testOf } from "../skipping.js";
import { fileRdd } from "./jobs.js";
import { metadataFieldOf } from "./metadata.js";
import { folderFilterOf } from "./pruning.js";
import type { FileScan, TaskPart } from "./read-task.js";
import { splitFiles } from "./splits.js";
import { readParts } from "./tasks.js";

/** Files that share the values of the partition columns. */
export interface Partition {
  readonly values: readonly Value[];
  readonly files: readonly InputFile[];
}

export interface FileTable {
  readonly formatName: string;
  readonly format: FileFormat;
  readonly context: DriverContext;
  readonly dataSchema: StructType;
  readonly partitionFields: readonly Field[];
  /** May leave out partitions that the request's filters rule out. */
  partitions(request: ScanRequest | undefined): Promise<readonly Partition[]>;
}

const mostSampledFiles = 24;
/** For formats whose files do not count their rows. */
const bytesPerValue = 8;

function constantStatistics(partitions: readonly Partition[], place: number, { type }: Field): ColumnStatistics {
  const values = partitions.map((partition) => partition.values[place]).filter((value) => value !== null);
  values.sort(presentComparatorOf(type));
  return { min: values[0], max: values.at(-1), distinct: new Set(values.map(keyOf(type))).size };
}

export class FileRelation implements Relation {
  readonly schema: StructType;
  readonly metadataField: Field;
  /** For each column, its place among the partition columns, or -1. */
  private readonly partitionPlaces: readonly number[];
  private estimate: Promise<Statistics> | undefined;

  constructor(
    readonly description: string,
    private readonly table: FileTable,
  ) {
    const { dataSchema, partitionFields, context } = table;
    this.metadataField = metadataFieldOf(table.format);
    // A partition column that the files have as well keeps its place, and takes the folders' values.
    const twinOf = ({ name }: Field): Field | undefined =>
      partitionFields.find((other) => sameName(context.dialect, other.name, name));
    const own = dataSchema.fields.map((field) => twinOf(field) ?? field);
    this.schema = structType([...own, ...partitionFields.filter((field) => !own.includes(field))]);
    this.partitionPlaces = this.schema.fields.map((field) => partitionFields.indexOf(field));
  }

  get partitionColumns(): string[] {
    return this.table.partitionFields.map(({ name }) => name);
  }

  /** The paths of all its files. */
  async inputFiles(): Promise<string[]> {
    return (await this.table.partitions(undefined)).flatMap(({ files }) => files.map(({ path }) => path));
  }

  statistics(): Promise<Statistics> {
    this.estimate ??= this.measure().catch((error) => {
      this.estimate = undefined;
      throw error;
    });
    return this.estimate;
  }

  async scan(request: ScanRequest, dialect: Dialect): Promise<RDD<Batch>> {
    const { format, formatName, dataSchema, partitionFields, context: opened } = this.table;
    const { sc } = opened;
    const context = { dialect, options: new Options(opened.options.values, dialect.settings) };
    // The constants of a part are its folder's values, and then its metadata.
    const places = request.ordinals.map((ordinal) => this.partitionPlaces[ordinal] ?? partitionFields.length);
    const stored = request.output.filter((_, at) => places[at] < 0);
    const ordinals = request.ordinals.filter((_, at) => places[at] < 0);

    const partitions = (await this.table.partitions(request)).filter(
      folderFilterOf(
        request,
        request.ordinals.map((ordinal) => this.partitionPlaces[ordinal] ?? -1),
      ),
    );
    const files = partitions.flatMap(({ values, files }) => files.map((file) => ({ ...file, constants: values })));
    const { tasks, leeway } = splitFiles(
      files,
      (file) => format.isSplittable(file, context),
      sc.defaultParallelism,
      context.options,
    );
    const scan: FileScan = {
      format: formatName,
      options: context.options.values,
      dialect,
      schema: dataSchema,
      ordinals,
      test: testOf(
        request.filters,
        stored.map(({ id }) => id),
      ),
      leeway,
      output: request.output.map((column, at) => {
        const isConstant = places[at] >= 0;
        return { isConstant, place: isConstant ? places[at] : stored.indexOf(column), type: column.type };
      }),
    };
    await format.prepare?.(context);
    format.scanner({ ...scan, ...context });
    return scanRdd(
      sc,
      scan,
      tasks,
      partitions.flatMap((partition) => partition.files),
    ).setName(this.description);
  }

  private async measure(): Promise<Statistics> {
    const { format, dataSchema, partitionFields, context } = this.table;
    const partitions = await this.table.partitions(undefined);
    const files = partitions.flatMap((partition) => partition.files).sort((a, b) => b.length - a.length);
    const bytesOf = (some: readonly FileStatus[]): number => some.reduce((sum, { length }) => sum + length, 0);
    const step = Math.ceil(files.length / mostSampledFiles);
    const sample = files.filter((_, at) => at % step === 0);
    // An estimate must not fail a query, which may never read the file.
    const found = await mapConcurrently(sample, async (file) =>
      format.statistics?.(file, dataSchema, context, file === sample[0]).catch(() => undefined),
    );
    const measured = bytesOf(sample.filter((_, at) => found[at]));
    const { rows, columns = [] }: Statistics =
      measured > 0
        ? mergeStatistics(
            found.filter((part) => part !== undefined),
            dataSchema,
            bytesOf(files) / measured,
          )
        : { rows: Math.ceil(bytesOf(files) / (bytesPerValue * Math.max(1, dataSchema.fields.length))) };
    return {
      rows,
      columns: this.partitionPlaces.map((place, ordinal) =>
        place < 0 ? columns[ordinal] : constantStatistics(partitions, place, partitionFields[place]),
      ),
    };
  }
}

function scanRdd(
  sc: SparkContext,
  scan: FileScan,
  tasks: readonly (readonly TaskPart[])[],
  files: FileStatus[],
): RDD<Batch> {
  return fileRdd(sc, tasks, files, applied(readParts, scan));
}
