import type { Compute } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import {
  BinaryFilesInputFormat,
  BinaryRecordsInputFormat,
  type ClassList,
  CsvInputFormat,
  type CsvReadOptions,
  type CsvRow,
  type CsvSchema,
  checkOptions,
  type EncodingOptions,
  type InputFormat,
  type InputPartition,
  JsonInputFormat,
  type JsonReadOptions,
  type LineOptions,
  ObjectInputFormat,
  type ObjectReadOptions,
  type PlanOptions,
  planInput,
  readInput,
  registerClasses,
  SequenceInputFormat,
  type SequenceReadOptions,
  TextInputFormat,
  WholeTextInputFormat,
} from "../../io/formats/index.js";
import { define, sessionOf } from "../rdd/internals.js";
import type { RDD } from "../rdd/rdd.js";
import { DriverFiles, type Files } from "./files.js";
import type { SparkContext } from "./spark-context.js";

/** Files, folders or globs: a comma list, or an array. */
export type InputPaths = string | readonly string[];

/** What every file source takes. */
export interface InputOptions {
  /** Reads the folders inside a folder. Default: they are an error. */
  recursive?: boolean;
  /** Also reads names that start with `_` or `.`. Default: false. */
  hidden?: boolean;
  /** Packs small files into about `minPartitions` partitions. Default: true only where a file is one record. */
  combine?: boolean;
}

/** What follows the path: `minPartitions`, options, both or neither. */
export type InputArguments<O = unknown> =
  [options?: O & InputOptions] | [minPartitions: number | undefined, options?: O & InputOptions];

/** For CSV options that must be there. */
type CsvArguments<O> =
  | [options: CsvReadOptions & InputOptions & O]
  | [minPartitions: number | undefined, options: CsvReadOptions & InputOptions & O];

const encodingNames = ["encoding", "invalid"];
const badRecordNames = [...encodingNames, "badRecords", "skipped"];
const csvNames = ["schema", "decimal", "header", "columns", "separator", "quote", "escape", "skipLines", "trim"];

interface FormatWithFields<T> extends InputFormat<T> {
  withFields(fields: ReadonlySet<string> | undefined): InputFormat<T>;
}

interface Source<T, O> {
  /** Whether the format is a `FormatWithFields`, which can leave out the fields that nothing reads. */
  readonly hasFields?: boolean;
  readonly method: string;
  readonly optionNames: readonly string[];
  readonly plan?: Partial<PlanOptions>;
  format(options: O): InputFormat<T>;
}

function fileRdd<T, O>(sc: SparkContext, paths: InputPaths, rest: InputArguments<O>, source: Source<T, O>): RDD<T> {
  const { method } = source;
  const [count, given = {}] = typeof rest[0] === "object" ? [undefined, rest[0]] : rest;
  const list = [paths].flat();
  if (list.some((path) => typeof path !== "string")) {
    throw new SpindleError(`${method} needs a path or an array of paths, but was given ${showValue(paths)}.`);
  }
  if (count !== undefined && !(Number.isInteger(count) && (count as number) >= 0)) {
    throw new SpindleError(`${method}: minPartitions is ${showValue(count)}, but must be a whole number.`);
  }
  checkOptions(method, given, ["recursive", "hidden", "combine", ...source.optionNames]);
  const options = { ...given } as O & InputOptions;
  const { recursive, hidden, combine = source.plan?.combine } = options;
  const minPartitions = (count as number | undefined) ?? (combine ? sc.defaultParallelism : sc.defaultMinPartitions);
  const plan = { ...source.plan, recursive, hidden, combine, minPartitions };

  const { fileSystems, settings } = sessionOf(sc).driver;
  const format = source.format(options);
  const { hasFields } = source;
  const compute: Compute<T, InputPartition> = (input) => {
    const narrowed = hasFields && (format as FormatWithFields<T>).withFields(input.fieldsUsed?.());
    return readInput(narrowed || format, input.data, input.task);
  };
  return define<T>(sc, {
    kind: "FileRDD",
    dependencies: [],
    async layout() {
      const parts = await planInput(fileSystems, settings, typeof paths === "string" ? paths : list, format, plan);
      const fileOf = (index: number): string | undefined =>
        parts[index].ranges.length === 1 ? parts[index].ranges[0].path : undefined;
      return { count: parts.length, dataOf: (index) => parts[index], hostsOf: (index) => parts[index].hosts, fileOf };
    },
    code: () => compute,
  }).setName(list.join(","));
}

const eachFileOneRecord = { combine: true, keepEmptyFiles: true };

/** Methods that read files. */
export class FileSources {
  /**
   * Lists, reads, writes, moves and deletes files from the driver.
   *
   * @example
   * ```ts
   * await sc.fs.write("greeting.txt", "hello");
   * await sc.fs.exists("greeting.txt"); // => true
   * ```
   */
  get fs(): Files {
    return new DriverFiles(sessionOf(this).driver.fileSystems);
  }

  /**
   * The lines of text files, which may be compressed.
   *
   * @example
   * ```ts
   * await sc.fs.write("letters.txt", "a\r\nb|c\n");
   * await sc.textFile("letters.txt").collect(); // => ["a", "b|c"]
   * await sc.textFile("letters.txt", { delimiter: "|" }).count(); // => 2
   * ```
   */
  textFile(this: SparkContext, path: InputPaths, ...rest: InputArguments<LineOptions>): RDD<string> {
    const delimiter = sessionOf(this).driver.settings.entries["spark.hadoop.textinputformat.record.delimiter"];
    return fileRdd(this, path, rest, {
      method: "textFile",
      optionNames: ["delimiter", ...encodingNames],
      format: (options) => new TextInputFormat({ ...options, delimiter: options.delimiter ?? delimiter }),
    });
  }

  /**
   * A `[path, text]` pair for each file.
   *
   * @example
   * ```ts
   * await sc.fs.write("notes/a.txt", "one\ntwo");
   * await sc.wholeTextFiles("notes").values().collect(); // => ["one\ntwo"]
   * ```
   */
  wholeTextFiles(
    this: SparkContext,
    path: InputPaths,
    ...rest: InputArguments<EncodingOptions>
  ): RDD<[string, string]> {
    return fileRdd(this, path, rest, {
      method: "wholeTextFiles",
      optionNames: encodingNames,
      plan: eachFileOneRecord,
      format: (options) => new WholeTextInputFormat(options),
    });
  }

  /**
   * A `[path, bytes]` pair for each file, as it is stored.
   *
   * @example
   * ```ts
   * await sc.fs.write("images/a.bin", Buffer.from([1, 2, 3]));
   * await sc.binaryFiles("images").map(([, bytes]) => bytes.length).collect(); // => [3]
   * ```
   */
  binaryFiles(this: SparkContext, path: InputPaths, ...rest: InputArguments): RDD<[string, Buffer]> {
    return fileRdd(this, path, rest, {
      method: "binaryFiles",
      optionNames: [],
      plan: eachFileOneRecord,
      format: () => new BinaryFilesInputFormat(),
    });
  }

  /**
   * Records of `recordLength` bytes each. A file that ends in part of one is an error.
   *
   * @example
   * ```ts
   * await sc.fs.write("shorts.bin", Buffer.from([0, 1, 1, 0]));
   * await sc.binaryRecords("shorts.bin", 2).map((bytes) => bytes.readInt16BE()).collect(); // => [1, 256]
   * ```
   */
  binaryRecords(this: SparkContext, path: InputPaths, recordLength: number, ...rest: InputArguments): RDD<Buffer> {
    return fileRdd(this, path, rest, {
      method: "binaryRecords",
      optionNames: [],
      format: () => new BinaryRecordsInputFormat(recordLength),
    });
  }

  /**
   * The rows of CSV files, as objects by each file's header. Values are strings unless `schema` gives their type.
   *
   * @example
   * ```ts
   * await sc.fs.write("stock.csv", "item;count\npen;3\n");
   * await sc.csvFile("stock.csv").collect(); // => [{ item: "pen", count: "3" }]
   * await sc.csvFile("stock.csv", { schema: { count: "integer" } }).map((row) => row.count).collect(); // => [3]
   * ```
   */
  csvFile<const S extends CsvSchema>(
    this: SparkContext,
    path: InputPaths,
    ...rest: CsvArguments<{ schema: S }>
  ): RDD<CsvRow<S>>;
  csvFile(
    this: SparkContext,
    path: InputPaths,
    ...rest: CsvArguments<{ header: false; columns?: undefined }>
  ): RDD<string[]>;
  csvFile<T = Record<string, string>>(
    this: SparkContext,
    path: InputPaths,
    ...rest: InputArguments<CsvReadOptions>
  ): RDD<T>;
  csvFile(this: SparkContext, path: InputPaths, ...rest: InputArguments<CsvReadOptions>): unknown {
    const lookBack = sessionOf(this).driver.settings.get("spindle.files.csvLookBack");
    return fileRdd(this, path, rest, {
      method: "csvFile",
      hasFields: true,
      optionNames: [...csvNames, ...badRecordNames],
      format: (options) => new CsvInputFormat(options, lookBack),
    });
  }

  /**
   * The values in JSON Lines files. `T` is your word: it is not checked.
   *
   * @example
   * ```ts
   * await sc.fs.write("events.jsonl", '{"n":1}\n{"n":2}\n');
   * await sc.jsonFile<{ n: number }>("events.jsonl").map((event) => event.n).sum(); // => 3
   * ```
   */
  jsonFile<T = unknown>(this: SparkContext, path: InputPaths, ...rest: InputArguments<JsonReadOptions>): RDD<T> {
    return fileRdd(this, path, rest, {
      method: "jsonFile",
      hasFields: true,
      optionNames: ["bigint", "schema", ...badRecordNames],
      format: (options) => new JsonInputFormat<T>(options),
    });
  }

  /**
   * The pairs in Hadoop SequenceFiles. The common Writables become JavaScript values, and other classes Buffers.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1]]).saveAsSequenceFile("pairs");
   * await sc.sequenceFile<string, number>("pairs").collect(); // => [["a", 1]]
   * ```
   */
  sequenceFile<K = unknown, V = unknown>(
    this: SparkContext,
    path: InputPaths,
    ...rest: InputArguments<SequenceReadOptions>
  ): RDD<[K, V]> {
    return fileRdd(this, path, rest, {
      method: "sequenceFile",
      optionNames: ["bigint", "writables"],
      plan: { mapFiles: true },
      format: (options) => new SequenceInputFormat<K, V>(options),
    });
  }

  /**
   * The records that `saveAsObjectFile` wrote, here or in another application; or the strings, numbers, arrays and
   * tuples that Spark's did. Instances need `registerClasses`.
   *
   * @example
   * ```ts
   * await sc.parallelize([new Set([1n])]).saveAsObjectFile("sets");
   * await sc.objectFile<Set<bigint>>("sets").map((set) => set.has(1n)).collect(); // => [true]
   * ```
   */
  objectFile<T = unknown>(this: SparkContext, path: InputPaths, ...rest: InputArguments<ObjectReadOptions>): RDD<T> {
    return fileRdd(this, path, rest, {
      method: "objectFile",
      optionNames: ["bigint"],
      format: (options) => new ObjectInputFormat<T>(sessionOf(this).fileClasses, options),
    });
  }

  /**
   * Names the classes that `objectFile` may bring back, since a file holds no code. Each is known by its own name, or
   * by its key in an object.
   *
   * @example
   * ```ts
   * class Square {
   *   constructor(readonly side: number) {}
   *   area() { return this.side ** 2; }
   * }
   * await sc.parallelize([new Square(3)]).saveAsObjectFile("squares");
   * sc.registerClasses(Square);
   * await sc.objectFile<Square>("squares").map((square) => square.area()).collect(); // => [9]
   * ```
   */
  registerClasses(this: SparkContext, ...classes: ClassList[]): void {
    registerClasses(sessionOf(this).fileClasses, classes);
  }

  /**
   * Reads files in a format of your own. It is the counterpart of Spark's `newAPIHadoopFile`.
   *
   * @example
   * ```ts
   * await sc.fs.write("sizes.txt", "ab\ncde\n");
   * const lengths = sc.customFile("sizes.txt", {
   *   splittable: true,
   *   *read(split) { for (const lines of split.lines()) yield lines.map((line) => line.length); },
   * });
   * await lengths.collect(); // => [2, 3]
   * ```
   */
  customFile<T>(this: SparkContext, path: InputPaths, format: InputFormat<T>, ...rest: InputArguments): RDD<T> {
    if (typeof format?.read !== "function") {
      throw new SpindleError(`customFile needs a format with a read method, but was given ${showValue(format)}.`);
    }
    return fileRdd(this, path, rest, { method: "customFile", optionNames: [], format: () => format });
  }
}
