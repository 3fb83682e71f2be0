import { powersOfTen } from "../../base/util/short-number.js";

let parsed = new Float64Array(64);

/**
 * `text.split(separator).slice(from, to).map(Number)` in one pass, for the separator with that code and bounds that are
 * not negative.
 */
export function splitNumbers(text: string, separator: number, from: number, to: number): number[] {
  const { length } = text;
  if (parsed.length <= length) parsed = new Float64Array(2 * length);
  const numbers = parsed;
  let count = 0;
  let areIntegers = true;
  for (let field = 0, at = 0; field < to && at <= length; field++, at++) {
    const start = at;
    let value = 0;
    let digits = 0;
    let point = -1;
    let sign = 1;
    let isPlain = true;
    for (; at < length; at++) {
      const code = text.charCodeAt(at);
      if (code === separator) break;
      if (code >= 0x30 && code <= 0x39) {
        value = value * 10 + (code - 0x30);
        digits++;
      } else if (code === 0x2e && point < 0) point = digits;
      else if (code === 0x2d && at === start) sign = -1;
      else isPlain = false;
    }
    if (field < from) continue;
    // Up to 15 digits divide exactly.
    if (!isPlain || digits === 0 || digits > 15) value = Number(text.slice(start, at));
    else value = sign * (point < 0 ? value : value / powersOfTen[digits - point]);
    areIntegers &&= Object.is(value | 0, value);
    numbers[count++] = value;
  }
  return areIntegers ? integerArray(numbers, count) : fractionArray(numbers, count);
}

// V8 learns for each `new Array` which kind of element to expect, so each kind has a function of its own.

function integerArray(numbers: Float64Array, count: number): number[] {
  const array = new Array<number>(count);
  for (let i = 0; i < count; i++) array[i] = numbers[i] | 0;
  return array;
}

function fractionArray(numbers: Float64Array, count: number): number[] {
  const array = new Array<number>(count);
  for (let i = 0; i < count; i++) array[i] = numbers[i];
  return array;
}
