// The tails of the distributions behind p-values, to about twelve digits.

/** Stirling's series, after moving the argument to where it is accurate. */
export function logGamma(x: number): number {
  let [z, product] = [x, 1];
  while (z < 15) product *= z++;
  const s = 1 / (z * z);
  const series = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / z;
  return (z - 0.5) * Math.log(z) - z + 0.5 * Math.log(2 * Math.PI) + series - Math.log(product);
}

/** `first + a(1) / (b(1) + a(2) / (b(2) + ...))`, by Lentz's method. */
function continuedFraction(first: number, term: (n: number) => [a: number, b: number]): number {
  const tiny = 1e-300;
  let value = first || tiny;
  let [c, d] = [value, 0];
  for (let n = 1; n < 100_000; n++) {
    const [a, b] = term(n);
    d = 1 / (b + a * d || tiny);
    c = b + a / c || tiny;
    value *= c * d;
    if (!(Math.abs(c * d - 1) > 1e-15)) break;
  }
  return value;
}

/** The regularized upper incomplete gamma function. */
function gammaTail(a: number, x: number): number {
  if (x <= 0) return 1;
  if (x === Infinity) return 0;
  const front = Math.exp(a * Math.log(x) - x - logGamma(a));
  if (x >= a + 1) return front / continuedFraction(x + 1 - a, (n) => [n * (a - n), x + 1 - a + 2 * n]);
  let sum = 0;
  for (let n = 1, term = 1 / a; term > sum * 1e-17; term *= x / (a + n++)) sum += term;
  return 1 - front * sum;
}

/** The regularized incomplete beta function. */
function betaShare(x: number, a: number, b: number): number {
  if (x <= 0 || x >= 1) return x <= 0 ? 0 : 1;
  if (x > (a + 1) / (a + b + 2)) return 1 - betaShare(1 - x, b, a);
  const front = Math.exp(logGamma(a + b) - logGamma(a) - logGamma(b) + a * Math.log(x) + b * Math.log1p(-x)) / a;
  const fraction = continuedFraction(1, (n) => {
    const m = n >> 1;
    const top = n % 2 === 0 ? m * (b - m) : -(a + m) * (a + b + m);
    return [(top * x) / ((a + n - 1) * (a + n)), 1];
  });
  return front / fraction;
}

export function chiSquareTail(statistic: number, freedom: number): number {
  return gammaTail(freedom / 2, statistic / 2);
}

/** The chance of a value at least as far from zero. Infinite freedom gives the normal distribution. */
export function twoSidedTail(t: number, freedom: number): number {
  if (Number.isNaN(t)) return t;
  return freedom === Infinity ? chiSquareTail(t * t, 1) : betaShare(freedom / (freedom + t * t), freedom / 2, 0.5);
}

export function normalDensity(x: number): number {
  return Math.exp(-0.5 * x * x) / Math.sqrt(2 * Math.PI);
}

export function normalShare(x: number): number {
  const tail = twoSidedTail(x, Infinity) / 2;
  return x < 0 ? tail : 1 - tail;
}

/** Newton's steps from zero never overshoot, since the curve bends away on both sides. */
export function normalQuantile(share: number): number {
  let x = 0;
  for (let round = 0, step = 1; round < 100 && Math.abs(step) > 1e-13; round++) {
    step = (share - normalShare(x)) / normalDensity(x);
    x += step;
  }
  return x;
}
