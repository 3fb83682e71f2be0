import type { Definition } from "../functions/binding/family.js";
import { type Parameter, parametersOf } from "../functions/binding/signature.js";
import { definitionOf } from "../functions/index.js";
import type { Term } from "../syntax/tree.js";
import {
  type Column,
  type ColumnOrName,
  type ColumnOrValue,
  callFunction,
  lambdaTerm,
  termOf,
  valueTerm,
} from "./column.js";

/** A column, a column's name, or a value that is not a string. For a string that stands for itself, use `lit`. */
export type Operand = ColumnOrName | number | bigint | boolean | null | Date | Uint8Array | readonly unknown[];
/** Called once, with columns that stand for the elements. */
export type ColumnFunction = (first: Column, second: Column, third: Column) => ColumnOrValue;
export type FormatOptions = Readonly<Record<string, string | number | boolean>>;

/** The parameters that a function's export has. */
export function exportedParameters({ takes, exported }: Definition): readonly Parameter[] {
  return parametersOf(typeof exported === "string" ? exported : takes);
}

function argumentTerm(arg: unknown, parameter: Parameter | undefined): Term {
  if (parameter?.types[0] === "lambda") return lambdaTerm(arg as ColumnFunction);
  if (parameter?.name === "options" && Object.getPrototypeOf(arg ?? 0) === Object.prototype) {
    return valueTerm(new Map(Object.entries(arg as FormatOptions).map(([name, value]) => [name, String(value)])));
  }
  return typeof arg === "string" && !parameter?.isLiteral ? termOf(arg) : valueTerm(arg);
}

/** Some of Spark's exports call a function of another name, which shows in the name of the column. */
function calledName(name: string, count: number): string {
  if (name === "log" && count === 1) return "ln";
  return name === "mean" ? "avg" : name === "pow" ? "power" : name;
}

/** The export of a built-in function. Its arguments are checked with the query that it is part of. */
export function builtIn(name: string, extra?: { readonly distinct: boolean }): (...args: unknown[]) => Column {
  return (...given) => {
    const definition = definitionOf(name);
    const parameters = exportedParameters(definition);
    const args = given.slice(
      0,
      given.findLastIndex((arg, place) => arg !== undefined || !parameters[place]?.isOptional) + 1,
    );
    const terms = args.map((arg, place) => argumentTerm(arg, parameters[Math.min(place, parameters.length - 1)]));
    // SQL says it with IGNORE NULLS, and not with an argument.
    if (name === "nth_value" && typeof args[2] === "boolean")
      return callFunction(name, terms.slice(0, 2), args[2] ? { ignoreNulls: true } : {});
    return callFunction(calledName(name, terms.length), definition.exportsReversed ? terms.reverse() : terms, extra);
  };
}
