import { SpindleError } from "../util/errors.js";
import type { StatCounter } from "./stat-counter.js";

/** An estimate, and the range that holds the true value with the given confidence. Exact when `confidence` is 1. */
export interface BoundedDouble {
  readonly mean: number;
  readonly confidence: number;
  readonly low: number;
  readonly high: number;
}

export function checkConfidence(confidence: number): void {
  if (!(confidence >= 0 && confidence <= 1))
    throw new SpindleError(`confidence must be from 0 to 1, but is ${confidence}.`);
}

/** How many standard deviations either side of the mean hold `confidence` of a normal distribution. */
function deviationsFor(confidence: number): number {
  // Abramowitz and Stegun's approximation 26.2.23.
  const t = Math.sqrt(-2 * Math.log(Math.max(Number.EPSILON, (1 - confidence) / 2)));
  return t - (2.515517 + 0.802853 * t + 0.010328 * t * t) / (1 + 1.432788 * t + 0.189269 * t * t + 0.001308 * t ** 3);
}

function exactly(value: number): BoundedDouble {
  return { mean: value, confidence: 1, low: value, high: value };
}

function around(mean: number, variance: number, confidence: number, floor = Number.NEGATIVE_INFINITY): BoundedDouble {
  if (!Number.isFinite(variance)) return { mean: mean || 0, confidence: 0, low: floor, high: Number.POSITIVE_INFINITY };
  const margin = deviationsFor(confidence) * Math.sqrt(variance);
  return { mean, confidence, low: Math.max(floor, mean - margin), high: mean + margin };
}

// `share` is the fraction of the partitions that have been seen.

export function estimateCount(seen: number, share: number, confidence: number): BoundedDouble {
  if (share === 1) return exactly(seen);
  return around(seen / share, seen === 0 ? Number.NaN : (seen * (1 - share)) / share ** 2, confidence, seen);
}

export function estimateMean(seen: StatCounter, share: number, confidence: number): BoundedDouble {
  return share === 1 ? exactly(seen.mean) : around(seen.mean, seen.sampleVariance / seen.count, confidence);
}

export function estimateSum(seen: StatCounter, share: number, confidence: number): BoundedDouble {
  if (share === 1) return exactly(seen.sum);
  const variance = (seen.count * (seen.sampleVariance + seen.mean ** 2) * (1 - share)) / share ** 2;
  return around(seen.sum / share, variance, confidence);
}
