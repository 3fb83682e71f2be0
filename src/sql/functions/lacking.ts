const lacking =
  /^(st_|kll_|theta_|tuple_|hll_|approx_top_k|xpath|variant_|try_variant_)|^(java_method|reflect|try_reflect|collate|collation|count_min_sketch)$/;

/** Whether Spark has a function of this name, which is then refused as unsupported and not as unknown. */
export function isLacking(name: string): boolean {
  return lacking.test(name);
}
