import type { Call } from "../../plan/expression.js";
import { type DataType, type DecimalType, isFloating } from "../../types/data-type.js";
import {
  adjustedDecimal,
  boundedDecimal,
  decimalText,
  fits,
  mostDigits,
  powerOfTen,
  rescale,
} from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import {
  add,
  bitsOf,
  divide,
  fitsBits,
  fitsLong,
  multiply,
  negate,
  quotient,
  remainder,
  subtract,
  wrap,
} from "../../types/exact.js";
import type { CalendarInterval, Exact } from "../../types/value.js";
import type { Run } from "../binding/family.js";
import { divisionByZero, fail, orUse, overflow, quoted } from "../errors.js";

// The kernels of arithmetic, and the types of decimal results.

export type Operator = "+" | "-" | "*" | "/" | "%" | "pmod";

const lenientNames = {
  "+": "try_add",
  "-": "try_subtract",
  "*": "try_multiply",
  "/": "try_divide",
  "%": "try_mod",
  pmod: "try_mod",
};

export function decimalResult(operator: Operator, a: DecimalType, b: DecimalType, { settings }: Dialect): DecimalType {
  const keepsScale = settings["spark.sql.decimalOperations.allowPrecisionLoss"] === "false";
  const fit = keepsScale ? boundedDecimal : adjustedDecimal;
  const [wholeA, wholeB, scale] = [a.precision - a.scale, b.precision - b.scale, Math.max(a.scale, b.scale)];
  if (operator === "+" || operator === "-") return fit(Math.max(wholeA, wholeB) + scale + 1, scale);
  if (operator === "*") return fit(a.precision + b.precision + 1, a.scale + b.scale);
  if (operator !== "/") return fit(Math.min(wholeA, wholeB) + scale, scale);
  const [whole, places] = [wholeA + b.scale, Math.max(6, a.scale + b.precision + 1)];
  if (!keepsScale) return fit(whole + places, places);
  const excess = Math.min(whole, mostDigits) + Math.min(places, mostDigits) - mostDigits;
  return excess > 0 ? fit(mostDigits, Math.min(places, mostDigits) - (excess >> 1) - 1) : fit(whole + places, places);
}

/** Gives the value if it fits the type. Otherwise it throws in ANSI mode, and gives null. */
export function decimalChecker(type: DecimalType, ansi: boolean): (unscaled: Exact) => Exact | null {
  return (unscaled) => {
    if (fits(unscaled, type.precision)) return unscaled;
    const detail = `${decimalText(unscaled, type.scale)} does not fit ${quoted(type)}. Set spark.sql.ansi.enabled to false to get NULL instead.`;
    return ansi ? fail("NUMERIC_VALUE_OUT_OF_RANGE.WITH_SUGGESTION", detail) : null;
  };
}

function positiveRemainder(a: Exact, b: Exact): Exact {
  const rest = remainder(a, b);
  return rest < 0 ? remainder(add(rest, b), b) : rest;
}

const exactOperations = {
  "+": add,
  "-": subtract,
  "*": multiply,
  "/": divide,
  "%": remainder,
  pmod: positiveRemainder,
};

function decimalKernel(operator: Operator, { args, type, dialect }: Call): (a: Exact, b: Exact) => Exact | null {
  const [left, right, { scale }] = [args[0].type, args[1].type, type] as DecimalType[];
  const checked = decimalChecker(type as DecimalType, dialect.ansi);
  if (operator === "*") return (a, b) => checked(rescale(multiply(a, b), left.scale + right.scale, scale));
  if (operator === "/") {
    const shift = scale - left.scale + right.scale;
    const [up, down] = [powerOfTen(Math.max(shift, 0)), powerOfTen(Math.max(-shift, 0))];
    return (a, b) => checked(divide(multiply(a, up), multiply(b, down)));
  }
  const operate = exactOperations[operator];
  const shared = Math.max(left.scale, right.scale);
  return (a, b) =>
    checked(rescale(operate(rescale(a, left.scale, shared), rescale(b, right.scale, shared)), shared, scale));
}

const floatingOperations: Record<Operator, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
  pmod: (a, b) => (a % b < 0 ? ((a % b) + b) % b : a % b),
};

/** Gives a whole number back if its type holds it. Otherwise it throws, or outside ANSI mode wraps round. */
export function wholeChecker(type: DataType, ansi: boolean, lenient?: string): (value: Exact) => Exact {
  const bits = bitsOf[type.kind];
  if (bits) {
    const errorClass = bits < 32 && lenient ? "BINARY_ARITHMETIC_OVERFLOW" : "ARITHMETIC_OVERFLOW";
    const advice = lenient ? orUse(lenient) : "Cast to a wider type first.";
    return (value) =>
      fitsBits(value, bits)
        ? value
        : ansi
          ? fail(errorClass, `${value} overflows ${quoted(type)}. ${advice}`)
          : wrap(value, bits);
  }
  const errorClass = `INTERVAL_ARITHMETIC_OVERFLOW.${lenient ? "WITH" : "WITHOUT"}_SUGGESTION`;
  return (value) =>
    fitsBits(value, type.kind === "year-month" ? 32 : 64)
      ? value
      : fail(errorClass, `The result overflows ${quoted(type)}.`);
}

export function checkedCalendarInterval(months: Exact, days: Exact, micros: Exact, ansi: boolean): CalendarInterval {
  if (ansi && !(fitsBits(months, 32) && fitsBits(days, 32) && fitsLong(micros))) overflow("The interval");
  return { months: wrap(months, 32) as number, days: wrap(days, 32) as number, micros: wrap(micros, 64) };
}

function plainKernel(operator: Operator, call: Call): (a: never, b: never) => ReturnType<Run> {
  const { type, dialect } = call;
  if (type.kind === "decimal") return decimalKernel(operator, call);
  if (type.kind === "double") return floatingOperations[operator];
  if (type.kind === "float") return (a, b) => Math.fround(floatingOperations[operator](a, b));
  const operate = exactOperations[operator];
  if (type.kind === "interval") {
    return (a: CalendarInterval, b: CalendarInterval) =>
      checkedCalendarInterval(
        operate(a.months, b.months),
        operate(a.days, b.days),
        operate(a.micros, b.micros),
        dialect.ansi,
      );
  }
  const checked = wholeChecker(type, dialect.ansi, lenientNames[operator]);
  return (a, b) => checked(operate(a, b));
}

export function arithmeticKernel(operator: Operator, call: Call): Run {
  const run = plainKernel(operator, call);
  if (operator === "+" || operator === "-" || operator === "*") return run;
  const byZero =
    operator === "/"
      ? divisionByZero
      : (): never => fail("REMAINDER_BY_ZERO", `Remainder by zero. ${orUse("try_mod")}`);
  return (a, b) => (b !== 0 ? run(a, b) : call.dialect.ansi ? byZero() : null);
}

export function wholeDivisionKernel({ args, type, dialect }: Call): Run {
  const [left, right] = args.map((arg) => (arg.type.kind === "decimal" ? arg.type.scale : 0));
  const shared = Math.max(left, right);
  const checked = wholeChecker(type, dialect.ansi && args[0].type.kind !== "decimal", "try_divide");
  return (a: Exact, b: Exact) => {
    if (b === 0) return dialect.ansi ? divisionByZero() : null;
    return checked(quotient(rescale(a, left, shared), rescale(b, right, shared)));
  };
}

export function negationKernel({ type, dialect }: Call): Run {
  if (isFloating(type)) return (x: number) => -x;
  if (type.kind === "decimal") return negate;
  if (type.kind === "interval") {
    return ({ months, days, micros }: CalendarInterval) =>
      checkedCalendarInterval(negate(months), negate(days), negate(micros), dialect.ansi);
  }
  const checked = wholeChecker(type, dialect.ansi);
  return (x: Exact) => checked(negate(x));
}
