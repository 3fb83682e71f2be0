import {
  arrayType,
  type DataType,
  dayTimeType,
  decimalType,
  doubleType,
  intType,
  isIntegral,
  isNested,
  isNumeric,
  mapType,
  stringType,
  timestampType,
  voidType,
  yearMonthType,
} from "../../types/data-type.js";
import { decimalFor } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import { canStore, isDatetime, isTimestamp } from "./castable.js";

// What a function's parameter accepts, and what it converts without being asked. A parameter wants a kind of type, one
// of the classes `any`, `numeric`, `integral` and `datetime` (either timestamp), `array<WANTED>`, or several with `|`.

const defaults: Readonly<Record<string, DataType>> = {
  numeric: doubleType,
  integral: intType,
  datetime: timestampType,
  decimal: decimalType(38, 18),
  time: { kind: "time", precision: 6 },
  "year-month": yearMonthType,
  "day-time": dayTimeType,
  array: arrayType(voidType),
  map: mapType(voidType, voidType),
  struct: voidType,
};

function elementWanted(wanted: string): string | undefined {
  return wanted.startsWith("array<") ? wanted.slice("array<".length, -1) : undefined;
}

/** The type that stands for a name in a signature. */
export function typeNamed(wanted: string): DataType {
  const element = elementWanted(wanted);
  if (element) return arrayType(typeNamed(element));
  if (wanted === "map<string,string>") return mapType(stringType, stringType);
  return defaults[wanted] ?? ({ kind: wanted } as DataType);
}

function accepts(wanted: string, type: DataType): boolean {
  if (wanted === "any" || wanted === type.kind) return true;
  if (wanted === "numeric") return isNumeric(type);
  if (wanted === "integral") return isIntegral(type);
  if (wanted === "datetime") return isTimestamp(type);
  const element = elementWanted(wanted);
  return element !== undefined && type.kind === "array" && accepts(element, type.element);
}

function converted(type: DataType, wanted: string, dialect: Dialect): DataType | undefined {
  const target = typeNamed(wanted);
  if (type.kind === "void") return target;
  const element = elementWanted(wanted);
  if (element && type.kind === "array") {
    const inner = converted(type.element, element, dialect);
    return inner && arrayType(inner);
  }
  if (isNested(type) || isNested(target) || wanted === "struct") return undefined;
  if (wanted === "integral") return undefined;
  if (wanted === "decimal" && isNumeric(type)) return decimalFor(type);
  if (type.kind === "string") {
    const isAllowed = dialect.ansi
      ? wanted !== "interval"
      : isNumeric(target) || isDatetime(target) || wanted === "binary" || wanted === "time";
    return isAllowed ? target : undefined;
  }
  return canStore(type, target) && (dialect.ansi || type.kind !== "interval") ? target : undefined;
}

/** With `isExact`, only NULL is converted. */
export function implicitType(
  type: DataType,
  choices: readonly string[],
  dialect: Dialect,
  isExact = false,
): DataType | undefined {
  if (choices.some((wanted) => accepts(wanted, type))) return type;
  if (isExact && type.kind !== "void") return undefined;
  for (const wanted of choices) {
    const target = converted(type, wanted, dialect);
    if (target) return target;
  }
  return undefined;
}
