// Floating-point numbers as Java prints and reads them.

function javaText(x: number, shortest: number): string {
  const size = Math.abs(x);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(shortest) ? `${shortest}.0` : String(shortest);
  if (x === 0) return Object.is(x, -0) ? "-0.0" : "0.0";
  if (!Number.isFinite(x)) return String(x);
  const [digits, exponent] = shortest.toExponential().split("e");
  if (digits.includes(".")) return `${digits}E${Number(exponent)}`;
  // Java prints at least two digits, and picks the nearest two: 4.9E-324.
  const [twoDigits, twoExponent] = x.toExponential(1).split("e");
  return `${twoDigits}E${Number(twoExponent)}`;
}

export function doubleText(x: number): string {
  return javaText(x, x);
}

/** The number with the fewest digits that rounds to this float. */
export function shortestFloat(x: number): number {
  if (!Number.isFinite(x) || x === 0) return x;
  for (let digits = 1; digits < 9; digits++) {
    const shorter = Number(x.toPrecision(digits));
    if (Math.fround(shorter) === x) return shorter;
  }
  return Number(x.toPrecision(9));
}

export function floatText(x: number): string {
  return javaText(x, shortestFloat(x));
}

/** Drops spaces and control characters from both ends. */
export function trimControls(text: string): string {
  const isBlank = (code: number): boolean => code <= 32 || code === 127;
  let start = 0;
  let end = text.length;
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return end - start === text.length ? text : text.slice(start, end);
}

const decimalForm = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?[dDfF]?$/;
const hexForm = /^([+-]?)0x([\da-f]*)(?:\.([\da-f]*))?p([+-]?\d+)[df]?$/;

export function parseDouble(written: string): number | undefined {
  const text = trimControls(written);
  if (decimalForm.test(text)) return Number.parseFloat(text);
  const word = text.toLowerCase();
  if (word === "nan" || text === "+NaN" || text === "-NaN") return Number.NaN;
  if (/^[+-]?inf(inity)?$/.test(word)) return word[0] === "-" ? -Infinity : Infinity;
  const [, sign, whole = "", fraction = "", exponent] = hexForm.exec(word) ?? [];
  if (!whole && !fraction) return undefined;
  return (
    (sign === "-" ? -1 : 1) * Number.parseInt(whole + fraction, 16) * 2 ** (Number(exponent) - 4 * fraction.length)
  );
}
