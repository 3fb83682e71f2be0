export const powersOfTen: readonly number[] = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

/** Up to 15 digits, which divide exactly. NaN for anything else. `mark` is the decimal mark's code. */
export function shortNumber(text: string, start: number, end: number, mark: number): number {
  if (start === end) return Number.NaN;
  const isNegative = text.charCodeAt(start) === 0x2d;
  const first = isNegative ? start + 1 : start;
  if (first >= end || end - first > 15) return Number.NaN;
  let value = 0;
  let decimals = 0;
  for (let at = first; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code >= 0x30 && code <= 0x39) value = value * 10 + (code - 0x30);
    else if (code === mark && decimals === 0 && at < end - 1) decimals = end - 1 - at;
    else return Number.NaN;
  }
  if (decimals > 0) value /= powersOfTen[decimals];
  return isNegative ? -value : value;
}
