import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { typeNamed } from "../typing/implicit.js";

function ranking(gives: string, doc: string): Definition {
  return { doc, takes: "", gives, nulls: "never", isWindow: true };
}

/** Takes arguments and ignores them, as Spark does. The window's order decides. */
function tiedRanking(type: string, doc: string): Definition {
  return {
    ...ranking(type, doc),
    takes: "...ignored: any",
    exported: "",
    label: ({ name }) => `${name.toUpperCase()}()`,
    gives(site) {
      site.args = [];
      return typeNamed(type);
    },
  };
}

function neighbour(where: string): Definition {
  return {
    doc: `The value \`offset\` rows ${where} this one, or \`fallback\` if there is no such row.`,
    takes: "value: any, offset: int const = 1, fallback: any lit = null",
    clause: "ignoreNulls",
    isWindow: true,
    gives(site) {
      const [type] = site.types;
      site.fold(1);
      if (site.types[2].kind !== type.kind && type.kind !== "void") site.coerce(2, [type.kind]);
      return site.cast(2, type).type;
    },
  };
}

function positive(site: Site, place: number): void {
  if ((site.fold(place) as number) <= 0) site.mismatch("VALUE_OUT_OF_RANGE", `argument ${place + 1} must be positive`);
}

export const windowFunctions: Family = {
  row_number: ranking("int", "The row's number in its partition, from 1."),
  rank: tiedRanking("int", "One more than the number of rows that sort before this one."),
  dense_rank: tiedRanking("int", "The rank, with no gaps after ties."),
  percent_rank: tiedRanking("double", "The rank on a scale from 0 to 1."),
  cume_dist: ranking("double", "The share of the rows that sort no later than this one."),
  ntile: {
    ...ranking("int", "Which of `buckets` groups of near equal size the row is in, from 1."),
    takes: "buckets: int const = 1",
    isExact: true,
    gives(site) {
      positive(site, 0);
      return site.types[0];
    },
  },
  lag: neighbour("before"),
  lead: neighbour("after"),
  nth_value: {
    doc: "The value from the frame's row number `n`, counted from 1.",
    takes: "value: any, n: int const",
    exported: "value: any, n: int const, ignoreNulls?: boolean const",
    clause: "ignoreNulls",
    isWindow: true,
    label: (site) => site.printed() + (site.usage.ignoreNulls ? " ignore nulls" : ""),
    gives(site) {
      positive(site, 1);
      return site.types[0];
    },
  },
};
