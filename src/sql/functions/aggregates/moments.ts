import type { Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Aggregator } from "../definition.js";
import { divisionByZero } from "../errors.js";
import { counting } from "./sums.js";

// Statistics from running central moments, which lose far less to rounding than sums of powers do.

interface Moments {
  n: number;
  mean: number;
  m2: number;
  m3: number;
  m4: number;
}

function addMoment(state: Moments, x: number | null): Moments {
  if (x === null) return state;
  const delta = x - state.mean;
  const step = delta / ++state.n;
  state.mean += step;
  state.m2 += delta * (delta - step);
  state.m3 = state.m3 - 3 * step * state.m2 + delta * (delta * delta - step * step);
  state.m4 =
    state.m4 -
    4 * step * state.m3 -
    6 * (step * step) * state.m2 +
    delta * (delta * (delta * delta) - step * (step * step));
  return state;
}

function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.n === 0 || b.n === 0) return a.n === 0 ? { ...b } : a;
  const n = a.n + b.n;
  const delta = b.mean - a.mean;
  const step = delta / n;
  const spread = delta * step * a.n * b.n;
  return {
    n,
    mean: a.mean + step * b.n,
    m2: a.m2 + b.m2 + spread,
    m3: a.m3 + b.m3 + step * spread * (a.n - b.n) + 3 * step * (a.n * b.m2 - b.n * a.m2),
    m4:
      a.m4 +
      b.m4 +
      step * step * spread * (a.n * a.n - a.n * b.n + b.n * b.n) +
      6 * step * step * (a.n * a.n * b.m2 + b.n * b.n * a.m2) +
      4 * step * (a.n * b.m3 - b.n * a.m3),
  };
}

function statistic(doc: string, finish: (moments: Moments) => Value): Definition {
  const aggregator: Aggregator<Moments> = {
    create: () => ({ n: 0, mean: 0, m2: 0, m3: 0, m4: 0 }),
    add: addMoment,
    merge: mergeMoments,
    finish: (moments) => (moments.n === 0 ? null : finish(moments)),
  };
  return { doc, takes: "x: double", aggregate: () => aggregator };
}

interface Pairs {
  n: number;
  meanX: number;
  meanY: number;
  xx: number;
  yy: number;
  xy: number;
}

function addPair(state: Pairs, y: number | null, x: number | null): Pairs {
  if (x === null || y === null) return state;
  const [dx, dy] = [x - state.meanX, y - state.meanY];
  state.n++;
  state.meanX += dx / state.n;
  state.meanY += dy / state.n;
  state.xx += dx * (x - state.meanX);
  state.yy += dy * (y - state.meanY);
  state.xy += dy * (x - state.meanX);
  return state;
}

function mergePairs(a: Pairs, b: Pairs): Pairs {
  if (a.n === 0 || b.n === 0) return a.n === 0 ? { ...b } : a;
  const n = a.n + b.n;
  const [dx, dy] = [b.meanX - a.meanX, b.meanY - a.meanY];
  return {
    n,
    meanX: a.meanX + (dx / n) * b.n,
    meanY: a.meanY + (dy / n) * b.n,
    xx: a.xx + b.xx + dx * (dx / n) * a.n * b.n,
    yy: a.yy + b.yy + dy * (dy / n) * a.n * b.n,
    xy: a.xy + b.xy + dy * (dx / n) * a.n * b.n,
  };
}

function pairStatistic(doc: string, finish: (pairs: Pairs, ansi: boolean) => Value, add = addPair): Definition {
  return {
    doc,
    takes: "y: double, x: double",
    aggregate: ({ dialect }): Aggregator<Pairs> => ({
      create: () => ({ n: 0, meanX: 0, meanY: 0, xx: 0, yy: 0, xy: 0 }),
      add,
      merge: mergePairs,
      finish: (pairs) => (pairs.n === 0 ? null : finish(pairs, dialect.ansi)),
    }),
  };
}

/** Sums as the variance does, which rounds otherwise than the correlation. */
function addRegressionPair(state: Pairs, y: number | null, x: number | null): Pairs {
  if (x === null || y === null) return state;
  const [dx, dy] = [x - state.meanX, y - state.meanY];
  state.n++;
  state.meanX += dx / state.n;
  state.meanY += dy / state.n;
  state.xx += dx * (dx - dx / state.n);
  state.yy += dy * (dy - dy / state.n);
  state.xy += dx * (y - state.meanY);
  return state;
}

function regression(doc: string, finish: (pairs: Pairs) => Value): Definition {
  return pairStatistic(doc, finish, addRegressionPair);
}

function correlation({ n, xx, yy, xy }: Pairs, ansi: boolean): Value {
  if (n === 1) return null;
  return xx * yy !== 0 ? xy / Math.sqrt(xx * yy) : ansi ? divisionByZero() : null;
}

export const momentAggregates: Family = {
  "var_samp variance": statistic("The variance of a sample.", ({ n, m2 }) => (n === 1 ? null : m2 / (n - 1))),
  var_pop: statistic("The variance of a population.", ({ n, m2 }) => m2 / n),
  "stddev_samp stddev std": statistic("The standard deviation of a sample.", ({ n, m2 }) =>
    n === 1 ? null : Math.sqrt(m2 / (n - 1)),
  ),
  stddev_pop: statistic("The standard deviation of a population.", ({ n, m2 }) => Math.sqrt(m2 / n)),
  skewness: statistic("The skewness.", ({ n, m2, m3 }) =>
    m2 === 0 ? null : (Math.sqrt(n) * m3) / Math.sqrt(m2 * m2 * m2),
  ),
  kurtosis: statistic("The excess kurtosis.", ({ n, m2, m4 }) => (m2 === 0 ? null : (n * m4) / (m2 * m2) - 3)),
  covar_pop: pairStatistic("The covariance of a population.", ({ n, xy }) => xy / n),
  covar_samp: pairStatistic("The covariance of a sample.", ({ n, xy }) => (n === 1 ? null : xy / (n - 1))),
  corr: pairStatistic("Pearson's coefficient of correlation.", correlation),
  regr_count: {
    doc: "The number of rows in which neither is null.",
    takes: "y: numeric, x: numeric",
    gives: "bigint",
    nulls: "never",
    aggregate: () => counting((y: Value, x: Value) => y !== null && x !== null),
  },
  regr_sxx: regression("The sum of the squares of `x`'s distances from its mean.", ({ xx }) => xx),
  regr_syy: regression("The sum of the squares of `y`'s distances from its mean.", ({ yy }) => yy),
  regr_sxy: pairStatistic("The sum of the products of the two distances from the means.", ({ xy }) => xy),
  regr_slope: regression("The slope of the line that fits best.", ({ xx, xy }) => (xx === 0 ? null : xy / xx)),
  regr_intercept: regression("Where the line that fits best crosses `x` = 0.", ({ xx, xy, meanX, meanY }) =>
    xx === 0 ? null : meanY - (xy / xx) * meanX,
  ),
  regr_r2: pairStatistic("The share of `y`'s variance that the line explains.", ({ xx, yy, xy }) =>
    xx === 0 ? null : yy === 0 ? 1 : (xy / Math.sqrt(xx * yy)) ** 2,
  ),
};
