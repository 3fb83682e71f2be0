import type { Invocation } from "../../plan/expression.js";
import { binaryType, type DataType } from "../../types/data-type.js";
import { add } from "../../types/exact.js";
import type { Exact, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import { parametersOf } from "../binding/signature.js";
import { isConstant, type Site } from "../binding/site.js";
import type { Aggregator } from "../definition.js";
import { fail } from "../errors.js";
import { type Summary, sampleBytes, sampleOf } from "./sample-bytes.js";
import {
  type Combine,
  differenceOf,
  emptySample,
  hashOfKey,
  intersectionOf,
  type Sample,
  shareOf,
  trimmed,
  unionOf,
  withEntry,
} from "./samples.js";

// Theta sketches estimate the sizes of sets, and of their unions, intersections and differences. Tuple sketches also
// keep a number for each key.

const modes = ["sum", "min", "max", "alwaysone"];
const sizeParameter = "lgNomEntries: int lit = 12";
const modeParameter = "mode: string lit = 'sum'";
const keyTypes = "array<int>|array<bigint>|binary|double|float|int|bigint|string";

/** How one call treats its sketches. */
interface Method {
  readonly size: number;
  readonly combine: Combine;
  /** The summary that changes no other. */
  readonly blank: number;
  readonly mode: number;
  read(bytes: Uint8Array): Sample;
  write(sample: Sample): Value;
}

function methodOf({ options }: Pick<Invocation, "options">): Method {
  const { summary, bits, mode } = options as { summary: Summary; bits: number; mode: number };
  const sum: Combine = summary === "integer" ? (a, b) => (a + b) | 0 : (a, b) => a + b;
  return {
    size: 2 ** bits,
    combine: [sum, Math.min, Math.max, () => 1][mode],
    blank: (summary === "integer" ? [0, 2 ** 31 - 1, -(2 ** 31), 1] : [0, Infinity, -Infinity, 1])[mode],
    mode,
    read: (bytes) => sampleOf(bytes, summary),
    write: (sample) => sampleBytes(sample, summary, mode),
  };
}

/** Moves the size and the mode from the arguments to the options. */
function takeMethod(site: Site, takes: string, summary: Summary): void {
  const names = parametersOf(takes).map(({ name }) => name);
  const [sizeAt, modeAt] = [names.indexOf("lgNomEntries"), names.indexOf("mode")];
  if (summary === "none" && sizeAt >= 0 && !isConstant(site.args[sizeAt]))
    fail("THETA_LG_NOM_ENTRIES_MUST_BE_CONSTANT", "lgNomEntries must be a constant.");
  const bits = sizeAt < 0 ? 12 : Number(summary === "none" ? site.constant(sizeAt) : site.present(sizeAt));
  const mode = modeAt < 0 ? 0 : modes.indexOf(String(site.present(modeAt)).toLowerCase());
  if (summary === "none" && (bits < 4 || bits > 26))
    fail("SKETCH_INVALID_LG_NOM_ENTRIES", "lgNomEntries must be from 4 to 26.");
  if (bits < 4 || bits > 26 || mode < 0)
    site.mismatch(
      "TYPE_CHECK_FAILURE_WITH_HINT",
      `lgNomEntries must be from 4 to 26, and mode one of ${modes.join(", ")}`,
    );
  site.options = { summary, bits, mode };
  site.args = site.args.filter((_, place) => place !== sizeAt && place !== modeAt);
}

function building(call: Invocation): Aggregator<Sample> {
  const { size, combine, mode, write } = methodOf(call);
  return {
    create: emptySample,
    add(sample, key: Value, summary: number | null = 0) {
      const hash = key === null || summary === null ? undefined : hashOfKey(key, call.args[0].type);
      return hash === undefined
        ? sample
        : withEntry(sample, hash, modes[mode] === "alwaysone" ? 1 : (summary as number), size, combine);
    },
    merge: (sample, later) => unionOf(sample, later, size, combine),
    finish: (sample) => write(trimmed(sample, size)),
  };
}

type Operation = (a: Sample, b: Sample, method: Method) => Sample;

function folding(operate: Operation): (call: Invocation) => Aggregator<Sample | null> {
  return (call) => {
    const method = methodOf(call);
    const merge = (a: Sample | null, b: Sample | null): Sample | null => (a && b ? operate(a, b, method) : (a ?? b));
    return {
      create: () => null,
      add: (sample, bytes: Uint8Array | null) => merge(sample, bytes && method.read(bytes)),
      merge,
      finish: (sample) =>
        method.write(
          operate === union ? union(sample ?? emptySample(), emptySample(), method) : (sample ?? emptySample()),
        ),
    };
  };
}

const union: Operation = (a, b, { size, combine }) => unionOf(a, b, size, combine);
const intersection: Operation = (a, b, { combine }) => intersectionOf(a, b, combine);

function summaryOf({ entries }: Sample, { mode, combine }: Method, summary: Summary): Value {
  const values = [...entries.values()];
  if (modes[mode] === "alwaysone" || values.length === 0) return values.length;
  return summary === "integer" && modes[mode] === "sum"
    ? values.reduce<Exact>(add, 0)
    : values.reduce((a, b) => combine(a, b));
}

function sketchFamily(summary: Summary): Family {
  const isTuple = summary !== "none";
  const named = (name: string): string => (isTuple ? `tuple_${name}_${summary}` : `theta_${name}`);
  const sketch = isTuple ? "tuple sketch" : "theta sketch";
  const [sized, moded] = [`, ${sizeParameter}`, isTuple ? `, ${modeParameter}` : ""];
  const defined = (doc: string, takes: string, rest: Partial<Definition>, type: DataType = binaryType): Definition => ({
    doc,
    takes,
    hasKeywords: isTuple,
    isExact: true,
    gives(site) {
      takeMethod(site, takes, summary);
      return type;
    },
    ...rest,
  });
  const ofTwo = (name: string, more: string, operate: Operation): Family =>
    Object.fromEntries(
      (isTuple ? [false, true] : [false]).map((withTheta) => [
        named(withTheta ? `${name}_theta` : name),
        defined(
          `The ${name} of ${withTheta ? "a tuple sketch and a theta sketch" : `two ${sketch}es`}.`,
          `first: binary, second: binary${more}`,
          {
            make(call) {
              const method = methodOf(call);
              return (a: Uint8Array, b: Uint8Array) =>
                method.write(
                  operate(method.read(a), withTheta ? sampleOf(b, "none", method.blank) : method.read(b), method),
                );
            },
          },
        ),
      ]),
    );
  const reading = (
    doc: string,
    kind: "double" | "bigint",
    read: (sample: Sample, method: Method) => Value,
    more = "",
  ): Definition =>
    defined(
      doc,
      `child: binary${more}`,
      { make: (call) => (bytes: Uint8Array) => read(sampleOf(bytes, summary), methodOf(call)) },
      { kind },
    );
  const keys = isTuple ? `key: ${keyTypes}, summary: ${summary === "double" ? "double" : "int"}` : `key: ${keyTypes}`;
  const perKey = isTuple ? " Each key's summaries are combined by the mode `sum`, `min`, `max` or `alwaysone`." : "";
  const estimate = (sample: Sample): number => sample.entries.size / shareOf(sample);
  return {
    [named("sketch_agg")]: defined(
      `An aggregate: a ${sketch} of the keys, exact up to 2^\`lgNomEntries\` of them.${perKey}`,
      keys + sized + moded,
      { aggregate: building, isExact: !isTuple },
    ),
    [named("union_agg")]: defined(`An aggregate: the union of ${sketch}es.`, `child: binary${sized}${moded}`, {
      aggregate: folding(union),
    }),
    [named("intersection_agg")]: defined(`An aggregate: the intersection of ${sketch}es.`, `child: binary${moded}`, {
      aggregate: folding(intersection),
    }),
    ...ofTwo("union", sized + moded, union),
    ...ofTwo("intersection", moded, intersection),
    ...ofTwo("difference", "", differenceOf),
    [named("sketch_estimate")]: reading(
      `The number of distinct keys, as a ${sketch} estimates it.`,
      isTuple ? "double" : "bigint",
      isTuple ? estimate : (sample) => Math.round(estimate(sample)),
    ),
    ...(isTuple && {
      [named("sketch_theta")]: reading("The share of the keys that a tuple sketch has kept.", "double", shareOf),
      [named("sketch_summary")]: reading(
        "The summaries that a tuple sketch has kept, combined by the mode.",
        summary === "double" ? "double" : "bigint",
        (sample, method) => summaryOf(sample, method, summary),
        moded,
      ),
    }),
  };
}

export const setSketchFunctions: Family = {
  ...sketchFamily("none"),
  ...sketchFamily("double"),
  ...sketchFamily("integer"),
};
