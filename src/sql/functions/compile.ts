import type { Call, Column, Expr, Form, Lambda, UserCall } from "../plan/expression.js";
import { SqlError, withOrigin } from "../types/errors.js";
import { keyOf } from "../types/order.js";
import { fromUser, toUser } from "../types/rows.js";
import type { Value } from "../types/value.js";
import type { FunctionLibrary, KernelContext } from "./definition.js";
import { orNull } from "./errors.js";

// Turns an expression into closures. Execution generates loops instead; this is for constants and small inputs.

export type Evaluate = (row: readonly Value[]) => Value;

export interface Scope {
  readonly library: Pick<FunctionLibrary, "kernelOf" | "converterOf">;
  readonly context: KernelContext;
  /** How to read each column and each parameter of an enclosing lambda, by id. */
  readonly readers: ReadonlyMap<number, Evaluate>;
}

function compileLambda({ parameters, args }: Lambda, scope: Scope): (row: readonly Value[]) => unknown {
  let given: readonly Value[] = [];
  const readers = new Map(scope.readers);
  for (const [place, { id }] of parameters.entries()) readers.set(id, () => given[place]);
  const body = compile(args[0], { ...scope, readers });
  return (row) =>
    (...values: Value[]) => {
      given = values;
      return body(row);
    };
}

function compileCall(call: Call, scope: Scope): Evaluate {
  const { run, takesNulls } = scope.library.kernelOf(call, scope.context);
  const args = call.args.map((arg) => (arg.kind === "lambda" ? compileLambda(arg, scope) : compile(arg, scope)));
  return (row) => {
    const values: unknown[] = [];
    for (const arg of args) {
      const value = arg(row);
      if (value === null && !takesNulls) return null;
      values.push(value);
    }
    return run(...(values as never[]));
  };
}

function compileUserCall({ fn, args, dialect }: UserCall, scope: Scope): Evaluate {
  if (fn.isAsync)
    throw new SqlError("UNSUPPORTED_FEATURE.ASYNC_UDF", `The asynchronous function ${fn.name} cannot be used here.`);
  const inputs = args.map((arg) => ({ read: compile(arg, scope), convert: toUser(arg.type, dialect) }));
  const result = fromUser(fn.returns, dialect);
  return (row) => result(fn.run(...(inputs.map(({ read, convert }) => convert(read(row))) as never[])));
}

function compileIn(form: Form, [subject, ...list]: readonly Evaluate[]): Evaluate {
  const key = keyOf(form.args[0].type);
  return (row) => {
    if (list.length === 0) return false;
    const sought = key(subject(row));
    if (sought === null) return null;
    let result: Value = false;
    for (const item of list) {
      const found = key(item(row));
      if (found === sought || Object.is(found, sought)) return true;
      if (found === null) result = null;
    }
    return result;
  };
}

function compileForm(form: Form, scope: Scope): Evaluate {
  const args = form.args.map((arg) => compile(arg, scope));
  switch (form.kind) {
    case "and":
    case "or": {
      const decisive = form.kind === "or";
      return (row) => {
        let result: Value = !decisive;
        for (const arg of args) {
          const value = arg(row);
          if (value === decisive) return value;
          if (value === null) result = null;
        }
        return result;
      };
    }
    case "coalesce":
      return (row) => {
        for (const arg of args) {
          const value = arg(row);
          if (value !== null) return value;
        }
        return null;
      };
    case "case":
      return (row) => {
        for (let at = 0; at + 1 < args.length; at += 2) if (args[at](row) === true) return args[at + 1](row);
        return args[args.length - 1](row);
      };
    case "in":
      return compileIn(form, args);
    case "try":
      return orNull(args[0]);
  }
}

function placed({ origin }: Expr, make: () => Evaluate): Evaluate {
  // Made at first use, so that a bad constant in a branch that is never taken does no harm.
  let evaluate: Evaluate | undefined;
  return (row) => {
    try {
      evaluate ??= make();
      return evaluate(row);
    } catch (error) {
      throw withOrigin(error, origin);
    }
  };
}

export function compile(expr: Expr, scope: Scope): Evaluate {
  switch (expr.kind) {
    case "literal":
      return () => expr.value;
    case "column": {
      const reader = scope.readers.get(expr.id);
      if (!reader) throw new Error(`The column ${expr.name}#${expr.id} is not in the input.`);
      return reader;
    }
    case "call":
      return placed(expr, () => compileCall(expr, scope));
    case "cast":
      return placed(expr, () => {
        const arg = compile(expr.args[0], scope);
        const convert = scope.library.converterOf(expr.args[0].type, expr.type, expr.mode, expr.dialect);
        return (row) => {
          const value = arg(row);
          return value === null ? null : convert(value);
        };
      });
    case "field": {
      const struct = compile(expr.args[0], scope);
      return (row) => (struct(row) as Value[] | null)?.[expr.ordinal] ?? null;
    }
    case "udf":
      return compileUserCall(expr, scope);
    case "lambda":
    case "subquery":
      throw new Error(`A ${expr.kind} has no value of its own.`);
    default:
      return compileForm(expr, scope);
  }
}

export function readersOf(columns: readonly Column[]): Scope["readers"] {
  return new Map(columns.map(({ id }, place) => [id, (row) => row[place]]));
}
