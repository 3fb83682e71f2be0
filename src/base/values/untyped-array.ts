const nothing: readonly unknown[] = [];

/**
 * An empty array that keeps the numbers pushed to it unboxed. One from `[]` would start as the most general kind that
 * this place has made, and loops over boxed numbers take twice as long.
 */
export function untypedArray(): unknown[] {
  return nothing.slice();
}
