import type { DataType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";

export function fail(errorClass: string, detail: string): never {
  throw new SqlError(errorClass, detail);
}

export function quoted(type: DataType): string {
  return `"${typeSql(type)}"`;
}

/** The end of a message about a value that only ANSI mode refuses. */
export function orUse(lenient: string): string {
  return `Use ${lenient} to get NULL instead, or set spark.sql.ansi.enabled to false.`;
}

export function overflow(what: string, lenient?: string): never {
  return fail(
    "ARITHMETIC_OVERFLOW",
    `${what} overflows its type. ${lenient ? orUse(lenient) : "Cast to a wider type first."}`,
  );
}

export function divisionByZero(): never {
  return fail("DIVIDE_BY_ZERO", `Division by zero. ${orUse("try_divide")}`);
}

/** Long values are cut, so that a message stays readable. */
export function excerpt(text: string): string {
  return `'${text.length > 200 ? `${text.slice(0, 200)}…` : text}'`;
}

/** Gives null where `run` meets a value that it cannot take. */
export function orNull<A extends unknown[], R>(run: (...args: A) => R): (...args: A) => R | null {
  return (...args) => {
    try {
      return run(...args);
    } catch (error) {
      if (error instanceof SqlError && error.errorClass !== "NOT_SUPPORTED_BY_SPINDLE") return null;
      throw error;
    }
  };
}
