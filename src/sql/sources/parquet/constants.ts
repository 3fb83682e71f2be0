// The numbers by which Parquet's metadata names things.

export const physicalTypes = ["boolean", "int32", "int64", "int96", "float", "double", "bytes", "fixed"] as const;
export type Physical = (typeof physicalTypes)[number];

export const codecNames = ["none", "snappy", "gzip", "lzo", "brotli", "lz4", "zstd", "lz4_raw"] as const;

export const encodings = {
  plain: 0,
  plainDictionary: 2,
  rle: 3,
  bitPacked: 4,
  deltaBinaryPacked: 5,
  deltaLengthByteArray: 6,
  deltaByteArray: 7,
  rleDictionary: 8,
  byteStreamSplit: 9,
} as const;

export const pageTypes = { data: 0, dictionary: 2, dataV2: 3 } as const;
export const repetitions = { required: 0, optional: 1, repeated: 2 } as const;

export const magic = "PAR1";

/** Keys of the footer's properties. */
export const sparkKeys = {
  schema: "org.apache.spark.sql.parquet.row.metadata",
  version: "org.apache.spark.version",
  legacyDates: "org.apache.spark.legacyDateTime",
  legacyInt96: "org.apache.spark.legacyINT96",
  timeZone: "org.apache.spark.timeZone",
} as const;
