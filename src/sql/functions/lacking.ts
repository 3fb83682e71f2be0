/** Spark's functions that Spindle lacks, by family, as the reference lists them. A `*` stands for any ending. */
export const lacking: Readonly<Record<string, string>> = {
  "Some sketches": "hll_* kll_sketch_to_string_* approx_top_k* count_min_sketch",
  "Calls of Java methods": "java_method reflect try_reflect",
  Collations: "collate collation",
  Geometry: "st_*",
  "Avro and Protocol Buffers in a column": "from_avro to_avro schema_of_avro from_protobuf to_protobuf",
  "Timestamps with nanoseconds": "timestamp_nanos unix_nanos",
  Others: "counter_diff measure current_path",
};

/** Such a function is refused as unsupported, and not as unknown. */
export function isLacking(name: string): boolean {
  const patterns = Object.values(lacking).flatMap((names) => names.split(" "));
  return patterns.some((pattern) => (pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : name === pattern));
}
