/** Each codec's file extension, and its class in `org.apache.hadoop.io.compress`. */
export const codecs = {
  gzip: { extension: ".gz", className: "GzipCodec" },
  deflate: { extension: ".deflate", className: "DefaultCodec" },
  bzip2: { extension: ".bz2", className: "BZip2Codec" },
  snappy: { extension: ".snappy", className: "SnappyCodec" },
  lz4: { extension: ".lz4", className: "Lz4Codec" },
  zstd: { extension: ".zst", className: "ZStandardCodec" },
} as const;

export type CodecName = keyof typeof codecs;

/** The codecs that Spindle writes. */
export type Compression = "gzip" | "deflate" | "snappy" | "lz4" | "zstd";
export const compressions: readonly Compression[] = ["gzip", "deflate", "snappy", "lz4", "zstd"];

/** Node streams these only asynchronously, so whole files of them are coded on the executor's main thread. */
export type ZlibCodec = "gzip" | "deflate";

export function isZlib(codec: CodecName | undefined): codec is ZlibCodec {
  return codec === "gzip" || codec === "deflate";
}

export function codecOfPath(path: string): CodecName | undefined {
  const extension = path.slice(path.lastIndexOf(".")).toLowerCase();
  return (Object.keys(codecs) as CodecName[]).find((name) => codecs[name].extension === extension);
}
