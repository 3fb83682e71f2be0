import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import {
  type Compression,
  CsvInference,
  CsvOutputFormat,
  type CsvWriteOptions,
  checkCompression,
  checkCsvWriteOptions,
  checkOptions,
  JsonOutputFormat,
  ObjectOutputFormat,
  type OutputFormat,
  type SequenceCompression,
  SequenceInference,
  type SequenceWriteOptions,
  TextOutputFormat,
} from "../../io/formats/index.js";
import { sessionOf } from "./internals.js";
import type { RDD } from "./rdd.js";
import { type SaveOptions, save, saveInferring } from "./saving.js";

/** Takes a codec's name in place of the options, where Spark takes a codec's class. */
function optionsOf<O extends object>(method: string, given: O | Compression, names: readonly string[] = []): O {
  const options = typeof given === "string" ? ({ compression: given } as O) : given;
  checkOptions(method, options, ["mode", "compression", "partitionBy", "partitionOverwriteMode", "signal", ...names]);
  return options;
}

const csvNames = ["columns", "header", "separator", "quote", "escape", "lineEnd", "escapeFormulas", "bom"];

/** Actions that write a folder with a file for each partition, and then `_SUCCESS`. */
export class SaveFunctions<T> {
  /**
   * Writes a line for each record: a string as it is; a number, bigint or boolean by `String`; anything else as JSON.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a", ["b", 1]]).saveAsTextFile("out", { compression: "gzip", mode: "overwrite" });
   * await sc.textFile("out").collect(); // => ["a", '["b",1]']
   * ```
   */
  async saveAsTextFile(this: RDD<T>, path: string, options: SaveOptions<T> | Compression = {}): Promise<void> {
    await save(this, path, new TextOutputFormat(), optionsOf("saveAsTextFile", options));
  }

  /**
   * Writes JSON Lines.
   *
   * @example
   * ```ts
   * await sc.parallelize([{ day: "2024-01-01", n: 1 }]).saveAsJsonFile("by-day", { partitionBy: "day" });
   * await sc.textFile("by-day/day=2024-01-01").collect(); // => ['{"day":"2024-01-01","n":1}']
   * ```
   */
  async saveAsJsonFile(this: RDD<T>, path: string, options: SaveOptions<T> | Compression = {}): Promise<void> {
    await save(this, path, new JsonOutputFormat(), optionsOf("saveAsJsonFile", options));
  }

  /**
   * Writes objects or arrays as CSV. Every file has the same header: `columns`, or else every field of any row.
   *
   * @example
   * ```ts
   * await sc.parallelize([{ item: "pen, red", count: 3 }], 1).saveAsCsvFile("stock");
   * await sc.textFile("stock").collect(); // => ["item,count", '"pen, red",3']
   * ```
   */
  async saveAsCsvFile(
    this: RDD<T>,
    path: string,
    options: (SaveOptions<T> & CsvWriteOptions) | Compression = {},
  ): Promise<void> {
    const { mode, compression, partitionBy, partitionOverwriteMode, signal, ...csv } = optionsOf(
      "saveAsCsvFile",
      options,
      csvNames,
    );
    checkCsvWriteOptions(csv);
    const saving = { mode, compression, partitionBy, partitionOverwriteMode, signal };
    if (csv.columns) await save(this, path, new CsvOutputFormat(csv), saving);
    else await saveInferring(this, path, new CsvInference(csv), saving);
  }

  /**
   * Writes pairs as Hadoop SequenceFiles. Every file has the same classes: those given, or the narrowest that fit.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1]]).saveAsSequenceFile("counts", { valueClass: "LongWritable", compression: "snappy" });
   * await sc.sequenceFile("counts", { bigint: true }).collect(); // => [["a", 1n]]
   * ```
   */
  async saveAsSequenceFile<P extends readonly [unknown, unknown]>(
    this: RDD<P>,
    path: string,
    options: (SaveOptions<P> & SequenceWriteOptions) | Compression = {},
  ): Promise<void> {
    const names = ["keyClass", "valueClass", "writables", "compressionType"];
    const { mode, partitionBy, partitionOverwriteMode, signal, ...sequence } = optionsOf(
      "saveAsSequenceFile",
      options,
      names,
    );
    checkCompression(sequence);
    await saveInferring<P, unknown>(this, path, new SequenceInference(sequence), {
      mode,
      partitionBy,
      partitionOverwriteMode,
      signal,
    });
  }

  /**
   * Writes the records as they are, for `objectFile` to read in this application or another.
   *
   * @example
   * ```ts
   * await sc.parallelize([new Date(0)]).saveAsObjectFile("dates");
   * await sc.objectFile<Date>("dates").map((date) => date.getTime()).collect(); // => [0]
   * ```
   */
  async saveAsObjectFile(
    this: RDD<T>,
    path: string,
    options: (SaveOptions<T> & SequenceCompression) | Compression = {},
  ): Promise<void> {
    const { mode, partitionBy, partitionOverwriteMode, signal, ...compression } = optionsOf(
      "saveAsObjectFile",
      options,
      ["compressionType"],
    );
    checkCompression(compression);
    const format = new ObjectOutputFormat(sessionOf(this).fileClasses, compression);
    await save(this, path, format, { mode, partitionBy, partitionOverwriteMode, signal });
  }

  /**
   * Writes files in a format of your own. It is the counterpart of Spark's `saveAsNewAPIHadoopFile`.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2], 1).saveAsCustomFile("bytes", {
   *   extension: ".bin",
   *   open: (file) => ({ write: (numbers) => file.write(Uint8Array.from(numbers)) }),
   * });
   * [...(await sc.fs.read("bytes/part-00000.bin"))]; // => [1, 2]
   * ```
   */
  async saveAsCustomFile(
    this: RDD<T>,
    path: string,
    format: OutputFormat<T>,
    options: SaveOptions<T> | Compression = {},
  ): Promise<void> {
    if (typeof format?.open !== "function") {
      throw new SpindleError(
        `saveAsCustomFile needs a format with an open method, but was given ${showValue(format)}.`,
      );
    }
    await save(this, path, format, optionsOf("saveAsCustomFile", options));
  }
}
