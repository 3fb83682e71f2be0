import { literal } from "../../plan/expression.js";
import { arrayType, type DataType, floatType, sameType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import type { Aggregator } from "../definition.js";
import { fail } from "../errors.js";

type Vector = readonly (number | null)[];

const vectorType = arrayType(floatType);
const float = Math.fround;

function isWhole(vector: Vector | null): vector is readonly number[] {
  return vector !== null && !vector.includes(null);
}

function checkSizes(a: Vector, b: Vector): void {
  if (a.length !== b.length)
    fail("VECTOR_DIMENSION_MISMATCH", `One vector has ${a.length} elements, and another ${b.length}.`);
}

function total(vector: readonly number[], term: (x: number, place: number) => number): number {
  return vector.reduce((sum, x, place) => float(sum + float(term(x, place))), 0);
}

function dot(a: readonly number[], b: readonly number[]): number {
  return total(a, (x, place) => x * b[place]);
}

function normOf(vector: readonly number[], degree: number): number {
  if (degree === 1) return total(vector, Math.abs);
  if (degree === 2) return float(Math.sqrt(dot(vector, vector)));
  if (degree === Infinity) return vector.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
  return fail("INVALID_VECTOR_NORM_DEGREE", `The degree of a norm must be 1, 2 or infinity, not ${degree}.`);
}

function typed(site: Site, wanted: readonly DataType[], result: DataType): DataType {
  for (const [place, type] of site.types.entries())
    if (!sameType(type, wanted[place])) site.wrongType(place, wanted[place] === floatType ? "FLOAT" : "ARRAY<FLOAT>");
  return result;
}

function ofPair(doc: string, measure: (a: readonly number[], b: readonly number[]) => Value): Definition {
  return {
    doc,
    takes: "left: any, right: any",
    gives: (site) => typed(site, [vectorType, vectorType], floatType),
    run(a: Vector, b: Vector) {
      checkSizes(a, b);
      return isWhole(a) && isWhole(b) ? measure(a, b) : null;
    },
  };
}

function withNorm(doc: string, result: DataType, use: (norm: number, vector: readonly number[]) => Value): Definition {
  return {
    doc,
    takes: "vector: any, degree?: any",
    gives(site) {
      site.args[1] ??= literal(2, floatType);
      site.names[1] ??= "2.0";
      return typed(site, [vectorType, floatType], result);
    },
    run: (vector: Vector, degree: number) => (isWhole(vector) ? use(normOf(vector, degree), vector) : null),
  };
}

interface VectorTotal {
  readonly sums: readonly number[];
  readonly count: number;
}

function mergeTotals(a: VectorTotal, b: VectorTotal): VectorTotal {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  checkSizes(a.sums, b.sums);
  return { sums: a.sums.map((x, place) => x + b.sums[place]), count: a.count + b.count };
}

function totalling(doc: string, isMean: boolean): Definition {
  return {
    doc,
    takes: "vector: any",
    gives: (site) => typed(site, [vectorType], vectorType),
    aggregate: (): Aggregator<VectorTotal> => ({
      create: () => ({ sums: [], count: 0 }),
      add: (state, vector: Vector | null) => (isWhole(vector) ? mergeTotals(state, { sums: vector, count: 1 }) : state),
      merge: mergeTotals,
      finish: ({ sums, count }) => (count === 0 ? null : sums.map((sum) => float(isMean ? sum / count : sum))),
    }),
  };
}

export const vectorFunctions: Family = {
  vector_inner_product: ofPair("The dot product of two arrays of FLOAT.", dot),
  vector_l2_distance: ofPair("The Euclidean distance between two arrays of FLOAT.", (a, b) =>
    normOf(
      a.map((x, place) => float(x - b[place])),
      2,
    ),
  ),
  vector_cosine_similarity: ofPair("The cosine of the angle between two arrays of FLOAT.", (a, b) => {
    const size = Math.sqrt(dot(a, a) * dot(b, b));
    return size === 0 ? null : float(dot(a, b) / size);
  }),
  vector_norm: withNorm(
    "The norm of an array of FLOAT, of degree 1, 2 (the default) or infinity.",
    floatType,
    (norm) => norm,
  ),
  vector_normalize: withNorm("The array divided by its norm.", vectorType, (norm, vector) =>
    norm === 0 && vector.length > 0 ? null : vector.map((x) => float(x / norm)),
  ),
  vector_sum: totalling("An aggregate: the sum of arrays of FLOAT, element by element.", false),
  vector_avg: totalling("An aggregate: the mean of arrays of FLOAT, element by element.", true),
};
