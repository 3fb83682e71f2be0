import { loadCodecLibraries } from "../../../core/internal.js";
import { statedSchema } from "../files/own-schemas.js";
import { readOnDriver, withStored } from "../files/stored-file.js";
import type { FileFormat } from "../format.js";
import { footerOf, readPart, readStatistics } from "./reader.js";
import { schemaOf, typeSettingsOf } from "./types.js";
import { parquetOutput } from "./writer.js";

export const parquet: FileFormat = {
  readOptions: [
    "mergeSchema",
    "datetimeRebaseMode",
    "int96RebaseMode",
    "binaryAsString",
    "nanosAsLong",
    "inferTimestampNTZ",
    "fieldIds",
  ],
  writeOptions: [
    "compression",
    "parquet.compression",
    "parquet.block.size",
    "parquet.page.size",
    "parquet.enable.dictionary",
    "outputTimestampType",
    "writeLegacyFormat",
  ],
  lackingOptions: ["parquet.bloom.filter.enabled", "parquet.encryption.footer.key", "parquet.encryption.column.keys"],
  numbersRows: true,
  prepare: loadCodecLibraries,
  holds: ({ kind }) => kind !== "interval" && kind !== "variant",
  isSplittable: () => true,

  inferSchema(files, context) {
    const settings = typeSettingsOf(context);
    const merges = context.options.flag("mergeSchema", false, "spark.sql.parquet.mergeSchema");
    return statedSchema(files, context, merges, function* (file) {
      return schemaOf(yield* footerOf(file), settings, file.path);
    });
  },

  statistics: (file, schema, context, isThorough) =>
    readOnDriver(context.fileSystems, file, readStatistics(file, schema, context, isThorough)),

  scanner(context) {
    typeSettingsOf(context);
    return (part, task) => withStored(part, task, (file) => readPart(file, part, context));
  },

  output: parquetOutput,
};
