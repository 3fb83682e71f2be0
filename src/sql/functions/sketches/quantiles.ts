import { arrayType, binaryType, type DataType, doubleType } from "../../types/data-type.js";
import type { Exact, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import type { Aggregator } from "../definition.js";
import { fail } from "../errors.js";
import { compareItems, countOf, type Kll, type KllKind, kllBytes, kllOf, mergeInto } from "./kll.js";

const usualK = 200;

function takeK(site: Site): DataType {
  const k = site.args.length > 1 ? (site.present(1) as number) : undefined;
  if (k !== undefined && (k < 8 || k > 65_535))
    site.mismatch("TYPE_CHECK_FAILURE_WITH_HINT", "k must be from 8 to 65535");
  site.options = k;
  site.args.length = 1;
  return binaryType;
}

function quantileOf(sketch: Kll, share: number): Exact {
  if (!(share >= 0 && share <= 1))
    fail("KLL_SKETCH_INVALID_QUANTILE_RANGE", `A share must be from 0 to 1, but is ${share}.`);
  let left = Math.ceil(share * countOf(sketch));
  const weighted = sketch.levels.flatMap((items, level) => items.map((item) => ({ item, weight: 2 ** level })));
  for (const { item, weight } of weighted.sort((a, b) => compareItems(a.item, b.item))) {
    left -= weight;
    if (left <= 0) return share === 0 || share === 1 ? sketch.ends[share] : item;
  }
  return sketch.ends[1];
}

function rankOf(sketch: Kll, value: Exact): number {
  return (
    countOf({ ...sketch, levels: sketch.levels.map((items) => items.filter((item) => item <= value)) }) /
    countOf(sketch)
  );
}

function quantileFamily(kind: KllKind, inputs: string): Family {
  const gathering = (doc: string, takes: string, partOf: (value: never) => Kll): Definition => ({
    doc: `An aggregate: ${doc} A greater \`k\` is more accurate.`,
    takes: `${takes}, k?: int const`,
    isExact: true,
    nulls: "never",
    gives: takeK,
    aggregate({ options }): Aggregator<Kll | null> {
      const blank = (k = usualK): Kll => ({ k: (options as number | undefined) ?? k, levels: [[]], ends: [] });
      const merge = (sketch: Kll | null, part: Kll | null): Kll | null =>
        part ? mergeInto(sketch ?? blank(part.k), part.levels, part.ends) : sketch;
      return {
        create: () => null,
        add: (sketch, value) => (value === null || Number.isNaN(value) ? sketch : merge(sketch, partOf(value))),
        merge,
        finish: (sketch) => kllBytes(sketch ?? blank(), kind),
      };
    },
  });
  const asking = (
    doc: string,
    question: string,
    asked: string,
    answer: DataType,
    ask: (sketch: Kll, asked: never) => Value,
  ): Definition => ({
    doc: `${doc} The ${question} may be an array.`,
    takes: `sketch: binary, ${question}: ${asked}|array<${asked}> const`,
    gives: ({ types }) => (types[1].kind === "array" ? arrayType(answer, false) : answer),
    run(bytes: Uint8Array, given: never) {
      const sketch = kllOf(bytes, kind);
      if (sketch.ends.length === 0) fail("KLL_INVALID_INPUT_SKETCH_BUFFER", "The sketch is empty.");
      return Array.isArray(given) ? (given as never[]).map((one) => ask(sketch, one)) : ask(sketch, given);
    },
  });
  return {
    [`kll_sketch_agg_${kind}`]: gathering(
      "a KLL sketch, from which quantiles can be estimated.",
      `x: ${inputs}`,
      (x) => ({ k: usualK, levels: [[x]], ends: [x, x] }),
    ),
    [`kll_merge_agg_${kind}`]: gathering("one KLL sketch from many.", "sketch: binary", (bytes) => kllOf(bytes, kind)),
    [`kll_sketch_merge_${kind}`]: {
      doc: "One KLL sketch from two.",
      takes: "left: binary, right: binary",
      run(left: Uint8Array, right: Uint8Array) {
        const { levels, ends } = kllOf(right, kind);
        return kllBytes(mergeInto(kllOf(left, kind), levels, ends), kind);
      },
    },
    [`kll_sketch_get_n_${kind}`]: {
      doc: "How many values went into a KLL sketch.",
      takes: "sketch: binary",
      isExact: true,
      gives: "bigint",
      run: (bytes: Uint8Array) => countOf(kllOf(bytes, kind)),
    },
    [`kll_sketch_get_quantile_${kind}`]: asking(
      "The value below which about this share of a KLL sketch's values lie.",
      "share",
      "double",
      { kind },
      quantileOf,
    ),
    [`kll_sketch_get_rank_${kind}`]: asking(
      "About what share of a KLL sketch's values are at most this one.",
      "value",
      kind,
      doubleType,
      rankOf,
    ),
  };
}

export const quantileSketchFunctions: Family = {
  ...quantileFamily("bigint", "integral"),
  ...quantileFamily("float", "float"),
  ...quantileFamily("double", "double|float"),
};
