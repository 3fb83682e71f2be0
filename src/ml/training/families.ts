import { logGamma, normalDensity, normalQuantile, normalShare } from "../math/distributions.js";

/** A generalized linear model's distribution and link, as plain data. */
export interface Family {
  /** The power of the mean that the variance follows: 0 is Gaussian, 1 Poisson and 2 gamma. */
  readonly variance: number | "binomial";
  /** A number is a power of the mean, where 0 stands for the logarithm. */
  readonly link: number | "logit" | "probit" | "cloglog";
}

const tiny = 1e-16;
/** Stands in for a count of zero where its logarithm or a negative power is needed. */
const nearZero = 0.1;

export function linkOf({ link }: Family, mean: number): number {
  if (typeof link === "number") return link === 0 ? Math.log(mean) : mean ** link;
  if (link === "logit") return Math.log(mean / (1 - mean));
  return link === "probit" ? normalQuantile(mean) : Math.log(-Math.log1p(-mean));
}

/** The mean that a linear prediction stands for, kept within the distribution's range. */
export function meanOf({ link, variance }: Family, eta: number): number {
  let mean: number;
  if (typeof link === "number") mean = link === 0 ? Math.exp(eta) : eta ** (1 / link);
  else if (link === "logit") mean = 1 / (1 + Math.exp(-eta));
  else mean = link === "probit" ? normalShare(eta) : -Math.expm1(-Math.exp(eta));
  if (variance === "binomial") return Math.max(tiny, Math.min(1 - tiny, mean));
  return Math.max(variance === 0 ? -Number.MAX_VALUE : tiny, Math.min(Number.MAX_VALUE, mean));
}

export function linkSlope({ link }: Family, mean: number, eta: number): number {
  if (typeof link === "number") return link === 0 ? 1 / mean : link * mean ** (link - 1);
  if (link === "logit") return 1 / (mean * (1 - mean));
  return link === "probit" ? 1 / Math.max(tiny, normalDensity(eta)) : 1 / ((mean - 1) * Math.log1p(-mean));
}

export function varianceOf({ variance }: Family, mean: number): number {
  return variance === "binomial" ? mean * (1 - mean) : mean ** variance;
}

export function firstMean({ variance, link }: Family, label: number, weight: number): number {
  if (variance === "binomial") return (weight * label + 0.5) / (weight + 1);
  if (variance === 0) return link === 1 || (link === 0 ? label > 0 : label !== 0) ? label : nearZero;
  return label === 0 || (variance === 1 && label < nearZero) ? nearZero : label;
}

function timesLog(x: number, ratio: number): number {
  return x === 0 ? 0 : x * Math.log(ratio);
}

export function devianceOf({ variance: p }: Family, y: number, mean: number): number {
  if (p === "binomial") return 2 * (timesLog(y, y / mean) + timesLog(1 - y, (1 - y) / (1 - mean)));
  if (p === 0) return (y - mean) ** 2;
  if (p === 1) return 2 * (timesLog(y, y / mean) - (y - mean));
  if (p === 2) return 2 * ((y - mean) / mean - Math.log(y / mean));
  const positive = p < 2 ? Math.max(y, nearZero) : y;
  return 2 * ((y * (positive ** (1 - p) - mean ** (1 - p))) / (1 - p) - (y ** (2 - p) - mean ** (2 - p)) / (2 - p));
}

/** One example's part of the log-likelihood. For the Gaussian family, only the part that depends on the weight. */
export function logLikelihoodOf(
  { variance }: Family,
  y: number,
  mean: number,
  weight: number,
  dispersion: number,
): number {
  if (variance === 0) return 0.5 * Math.log(weight);
  if (variance === 1) return weight * (timesLog(Math.trunc(y), mean) - mean - logGamma(Math.trunc(y) + 1));
  if (variance === "binomial") {
    const [trials, hits] = [Math.round(weight), Math.round(y * weight)];
    const ways = logGamma(trials + 1) - logGamma(hits + 1) - logGamma(trials - hits + 1);
    return ways + timesLog(hits, mean) + timesLog(trials - hits, 1 - mean);
  }
  const [shape, scale] = [1 / dispersion, mean * dispersion];
  return weight * ((shape - 1) * Math.log(y) - y / scale - logGamma(shape) - shape * Math.log(scale));
}
