import { type DecimalType, decimalType } from "../../types/data-type.js";
import { decimalText } from "../../types/decimal.js";
import { abs, exactOfText } from "../../types/exact.js";
import type { Exact } from "../../types/value.js";
import { excerpt, fail } from "../errors.js";

/** A format of `to_number` and `to_char`, such as `S$999,990.00`. Its parts, in order. */
export interface NumberFormat {
  readonly signBefore: string;
  readonly dollarBefore: string;
  /** Of `0`, `9` and `,`. */
  readonly whole: string;
  readonly point: string;
  readonly fraction: string;
  readonly signAfter: string;
  readonly type: DecimalType;
}

const digitsIn = (text: string): string => text.replace(/\D/g, "");

function faultOf(format: string): string {
  if (format === "") return "EMPTY";
  if (/\..*\.|\$.*\$|S.*S|MI.*MI|PR.*PR/.test(format)) return "WRONG_NUM_TOKEN";
  if (!/\d/.test(format)) return "WRONG_NUM_DIGIT";
  if (/\d.*\$/.test(format)) return "CUR_MUST_BEFORE_DIGIT";
  if (/\..*\$/.test(format)) return "CUR_MUST_BEFORE_DEC";
  if (/\..*,/.test(format) && !/(?<!\d),|,(?!\d)/.test(format)) return "THOUSANDS_SEPS_MUST_BEFORE_DEC";
  return /(?<!\d),|,(?!\d)/.test(format) ? "CONT_THOUSANDS_SEPS" : "UNEXPECTED_TOKEN";
}

export function numberFormatOf(written: string): NumberFormat {
  const format = written.toUpperCase().replaceAll("G", ",").replaceAll("D", ".");
  const match = /^(S|MI)?(\$)?([09]+(?:,[09]+)*)?(?:(\.)([09]*))?(S|MI|PR)?$/.exec(format);
  const [, signBefore = "", dollarBefore = "", whole = "", point = "", fraction = "", signAfter = ""] = match ?? [];
  if ((!whole && !fraction) || (signBefore && signBefore === signAfter)) {
    fail(`INVALID_FORMAT.${faultOf(format)}`, `${excerpt(written)} is not a number format, such as 'S$999,990.00'.`);
  }
  const type = decimalType(digitsIn(whole).length + fraction.length, fraction.length);
  if (type.precision > 38)
    fail("DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION", `The number format ${excerpt(written)} has more than 38 digits.`);
  return { signBefore, dollarBefore, whole, point, fraction, signAfter, type };
}

/** Groups are matched from the right. One that starts with 0 must be full, and the rest may be short or missing. */
function fitsGroups(digits: string, whole: string): boolean {
  const [given, wanted] = [digits, whole].map((text) => text.split(",").reverse());
  return (
    given.length <= wanted.length &&
    wanted.every((group, place) =>
      group[0] === "0" ? given[place]?.length === group.length : (given[place]?.length ?? 0) <= group.length,
    )
  );
}

export function numberReader(format: NumberFormat): (text: string) => Exact | undefined {
  const sign = (mark: string): string => (mark === "S" ? "[+-]?" : mark === "MI" ? "-?" : "");
  const [open, close] = format.signAfter === "PR" ? ["<?", ">?"] : ["", ""];
  const fraction = format.point ? `(?:\\.(\\d{0,${format.fraction.length}}))?` : "";
  const form = new RegExp(
    `^${open}${sign(format.signBefore)}${format.dollarBefore && "\\$"}([\\d,]*)${fraction}${sign(format.signAfter)}${close}$`,
  );
  return (written) => {
    const text = written.replace(/\s/g, "");
    const [isMatch, whole = "", places = ""] = form.exec(text) ?? [];
    if (!isMatch || !/\d/.test(text) || text.startsWith("<") !== text.endsWith(">") || !fitsGroups(whole, format.whole))
      return undefined;
    const isNegative = (text.split(/[-<]/).length - 1) % 2 === 1;
    return exactOfText((isNegative ? "-" : "") + digitsIn(whole) + places.padEnd(format.fraction.length, "0"));
  };
}

/** Puts a sign before the spaces that end the text. */
function beforeSpaces(text: string, sign: string): string {
  return text.replace(/ *$/, (spaces) => sign + spaces);
}

export function formatNumber(unscaled: Exact, scale: number, format: NumberFormat): string {
  const [before, after = ""] = decimalText(abs(unscaled), scale).split(".");
  const [whole, fraction] = [before.replace(/^0+/, ""), after.replace(/0+$/, "")];
  const width = digitsIn(format.whole).length;
  const overflows = whole.length > width || fraction.length > format.fraction.length;
  const digits = [...(overflows ? "#".repeat(width) : whole.padStart(width))];
  let body = "";
  for (const group of format.whole.split(",")) {
    const taken = digits.splice(0, group.length).join("");
    body += (body && (/\d$/.test(body) ? "," : " ")) + (group[0] === "0" ? taken.replaceAll(" ", "0") : taken);
  }
  const isNegative = unscaled < 0;
  const leadsWithSign = format.signBefore === "S" || (isNegative && (format.signBefore || format.signAfter === "PR"));
  // A sign that moves up to the point takes the place of the zero there.
  if (format.point && (!leadsWithSign || format.dollarBefore)) body = body.replace(/ $/, "0");
  if (format.point)
    body = `${body}.${overflows ? "#".repeat(format.fraction.length) : fraction.padEnd(format.fraction.length, "0")}`;
  const signOf = (mark: string): string => (mark === "" ? "" : isNegative ? "-" : mark === "S" ? "+" : " ");
  body = format.dollarBefore + body.replace(/\.$/, " ");
  // A sign in front moves up to the first digit.
  body = signOf(format.signBefore).trim()
    ? body.replace(/^ */, (spaces) => spaces + signOf(format.signBefore))
    : signOf(format.signBefore) + body;
  if (format.signAfter === "PR") return isNegative ? beforeSpaces(body.replace(/^ */, "$&<"), ">") : `${body}  `;
  return beforeSpaces(body, signOf(format.signAfter));
}
