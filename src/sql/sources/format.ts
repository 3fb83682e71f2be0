import type {
  Compression,
  FileStatus,
  FileSystems,
  OutputFormat,
  SparkContext,
  TaskEnvironment,
} from "../../core/internal.js";
import type { Batch } from "../columns/batch.js";
import type { Statistics } from "../plan/relation.js";
import type { DataType, StructType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import type { ListedFile } from "./files/stored-file.js";
import type { Options } from "./options.js";
import type { Test } from "./skipping.js";

export type InputFile = FileStatus & ListedFile;

/** What is set for a read or a write. */
export interface FormatContext {
  readonly options: Options;
  readonly dialect: Dialect;
}

export interface DriverContext extends FormatContext {
  readonly sc: SparkContext;
  readonly fileSystems: FileSystems;
  /** Runs the format's `survey` on every part of the files, and gives the results in order. */
  survey<T>(files: readonly InputFile[]): Promise<T[]>;
}

/** A range of a file's stored bytes. Each row belongs to exactly one of the ranges into which a file is cut. */
export interface FilePart extends ListedFile {
  readonly start: number;
  readonly end: number;
}

export interface ScanContext extends FormatContext {
  /** Every column that the files are taken to have. */
  readonly schema: StructType;
  /** The places in `schema` of the columns to give. */
  readonly ordinals: readonly number[];
  /** Rows that fail it may be left out. It names columns by their place in `ordinals`. */
  readonly test: Test | undefined;
  /** How far a format may move the edge of a part, in bytes, so as not to cut one of its own blocks. */
  readonly leeway: number;
}

export interface FileBatch extends Batch {
  /** How many of the file's rows come before it. Set by a format that `numbersRows`. */
  readonly firstRow?: number;
}

export interface BatchOutput extends OutputFormat<Batch> {
  /** For a format that leaves compressing to the file as a whole. */
  readonly compression?: Compression;
}

export interface FileFormat {
  readonly readOptions: readonly string[];
  readonly writeOptions: readonly string[];
  /** Spark's options that are refused by name. */
  readonly lackingOptions?: readonly string[];
  /** True for formats of lines, whose files may be added to while they are read. */
  readonly isText?: boolean;
  /** True if unknown options are passed over, since they are the free-form properties of a table. */
  readonly takesAnyOption?: boolean;
  /** True if a file without bytes still gives a row. */
  readonly readsEmptyFiles?: boolean;
  /** True if `_metadata` has `row_index`. */
  readonly numbersRows?: boolean;
  /** Loads what `scanner` or `output` needs. */
  prepare?(context: FormatContext): Promise<unknown> | undefined;
  /** False for a type that the format cannot hold. Nested types are asked about part by part. */
  holds(type: DataType): boolean;
  isSplittable(file: ListedFile, context: FormatContext): boolean;
  /** Undefined when the files do not tell. */
  inferSchema(files: readonly InputFile[], context: DriverContext): Promise<StructType | undefined>;
  /** Of one file, by place in `schema`. `isThorough` allows a few more reads. */
  statistics?(file: FileStatus, schema: StructType, context: DriverContext, isThorough: boolean): Promise<Statistics>;
  /** Throws at once for bad options, for which it is also called on the driver. */
  scanner(context: ScanContext): (part: FilePart, task: TaskEnvironment) => Iterable<FileBatch>;
  /** For formats whose schema takes a job to find: what a task learns from one part. */
  survey?(part: FilePart, task: TaskEnvironment, context: FormatContext): unknown;
  /** Throws at once for bad options. */
  output?(schema: StructType, context: FormatContext): BatchOutput;
}

export function sameName({ caseSensitive }: Dialect, a: string, b: string): boolean {
  return a === b || (!caseSensitive && a.toLowerCase() === b.toLowerCase());
}
