import type { HiveStorage, Properties } from "../syntax/statement.js";
import { notSupported, SqlError } from "../types/errors.js";
import { fullName, type HiveLayout, type Table } from "./definitions.js";

const io = "org.apache.hadoop.hive.ql.io";
const simpleSerde = "org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe";

/** By the word after STORED AS, each with the format that reads it. */
const layouts: Readonly<Record<string, HiveLayout & { readonly format: string }>> = {
  textfile: {
    format: "hive-text",
    serde: simpleSerde,
    inputFormat: "org.apache.hadoop.mapred.TextInputFormat",
    outputFormat: `${io}.HiveIgnoreKeyTextOutputFormat`,
  },
  sequencefile: {
    format: "hive-sequence",
    serde: simpleSerde,
    inputFormat: "org.apache.hadoop.mapred.SequenceFileInputFormat",
    outputFormat: `${io}.HiveSequenceFileOutputFormat`,
  },
  parquet: {
    format: "parquet",
    serde: `${io}.parquet.serde.ParquetHiveSerDe`,
    inputFormat: `${io}.parquet.MapredParquetInputFormat`,
    outputFormat: `${io}.parquet.MapredParquetOutputFormat`,
  },
  orc: {
    format: "orc",
    serde: `${io}.orc.OrcSerde`,
    inputFormat: `${io}.orc.OrcInputFormat`,
    outputFormat: `${io}.orc.OrcOutputFormat`,
  },
  avro: {
    format: "avro",
    serde: "org.apache.hadoop.hive.serde2.avro.AvroSerDe",
    inputFormat: `${io}.avro.AvroContainerInputFormat`,
    outputFormat: `${io}.avro.AvroContainerOutputFormat`,
  },
};

export function namedLayout(word: string): HiveLayout | undefined {
  if (!Object.hasOwn(layouts, word)) return undefined;
  const { serde, inputFormat, outputFormat } = layouts[word];
  return { serde, inputFormat, outputFormat };
}

export function layoutOf({ storedAs = "textfile", serde, inputFormat, outputFormat }: HiveStorage): HiveLayout {
  if (storedAs === "rcfile") throw notSupported("RCFile tables");
  const named = namedLayout(storedAs);
  if (!named) {
    throw new SqlError(
      "_LEGACY_ERROR_TEMP_0035",
      `STORED AS takes ${Object.keys(layouts).join(", ")}, not ${storedAs}.`,
    );
  }
  return {
    serde: serde ?? named.serde,
    inputFormat: inputFormat ?? named.inputFormat,
    outputFormat: outputFormat ?? named.outputFormat,
  };
}

/** The table's properties that a SerDe reads too. */
const textProperty = /^(skip\.(header|footer)\.line\.count|serialization\.(null\.format|encoding)|timestamp\.formats)$/;

/** The format and the options with which a table's files are read and written. */
export function formatOf(table: Table): { format: string; options: Properties } {
  const { layout, provider, options, properties, lacking } = table;
  if (lacking) throw notSupported(`${lacking}, such as ${fullName(table)}`);
  if (!layout) return { format: provider, options };
  const known = Object.values(layouts).find(
    ({ serde, inputFormat }) => serde === layout.serde && inputFormat === layout.inputFormat,
  );
  if (!known) throw notSupported(`the SerDe ${layout.serde} with ${layout.inputFormat}, which ${fullName(table)} has`);
  const { format } = known;
  if (format.startsWith("hive-")) {
    return {
      format,
      options: {
        ...options,
        ...Object.fromEntries(Object.entries(properties).filter(([key]) => textProperty.test(key))),
      },
    };
  }
  const all = { ...options, ...properties };
  const compression = all[format === "orc" ? "orc.compress" : `${format}.compression`] ?? all.compression;
  const forHive: Properties = format === "parquet" ? { outputTimestampType: "INT96", writeLegacyFormat: "true" } : {};
  return { format, options: { ...forHive, ...(compression && { compression: compression.toLowerCase() }) } };
}
