import type { DataType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { literalSql } from "../../types/text.js";
import type { Value } from "../../types/value.js";
import { excerpt, fail, quoted } from "../errors.js";
import type { CastMode } from "../typing/castable.js";

export type Converter = (value: never) => Value;

/** What one cast does with a value that it cannot convert: it throws, or gives null. */
export interface Faults {
  readonly isLegacy: boolean;
  invalid(text: string): null;
  overflow(value: Value): null;
  /** For intervals, which throw outside ANSI mode too. */
  alwaysOverflow(value: Value): null;
  outOfRange(text: string, always?: boolean): null;
  tooManyDigits(text: string): null;
}

export function faultsOf(from: DataType, to: DataType, mode: CastMode, dialect: Dialect): Faults {
  const advice = "Use try_cast to get NULL instead.";
  const overflow = (value: Value): never =>
    fail(
      "CAST_OVERFLOW",
      `The ${quoted(from)} ${literalSql(value, from, dialect)} does not fit ${quoted(to)}. ${advice}`,
    );
  const isAnsi = mode === "ansi";
  return {
    isLegacy: mode === "legacy",
    invalid: (text) =>
      isAnsi ? fail("CAST_INVALID_INPUT", `${excerpt(text)} cannot be read as ${quoted(to)}. ${advice}`) : null,
    overflow: (value) => (isAnsi ? overflow(value) : null),
    alwaysOverflow: (value) => (mode === "try" ? null : overflow(value)),
    outOfRange: (text, always) =>
      isAnsi || (always && mode !== "try")
        ? fail("NUMERIC_VALUE_OUT_OF_RANGE.WITH_SUGGESTION", `${text} does not fit ${quoted(to)}. ${advice}`)
        : null,
    tooManyDigits: (text) =>
      isAnsi ? fail("NUMERIC_OUT_OF_SUPPORTED_RANGE", `${excerpt(text)} has more than 38 digits. ${advice}`) : null,
  };
}
