import type { Expr, Invocation, Lambda, SortOrder } from "../plan/expression.js";
import { planOf } from "../plan/plan.js";
import { outerColumns } from "../plan/walk.js";
import { typeName } from "../types/data-type.js";
import { substitute } from "./rewriting.js";

const commutative = new Set(["+", "*", "=", "<=>", "&", "|", "^"]);
const mirrored: Readonly<Record<string, string>> = { ">": "<", ">=": "<=" };

/** Numbers expressions so that those which mean the same get the same number, as GROUP BY needs. */
export class Fingerprints {
  private readonly numbers = new Map<unknown, number>();
  private readonly known = new Map<Expr, number>();
  private parametersAround = 0;

  of(expr: Expr): number {
    let number = this.known.get(expr);
    if (number === undefined) {
      number = this.numberOf(this.describe(expr));
      this.known.set(expr, number);
    }
    return number;
  }

  ofCall({ name, args, options, distinct, filter, ignoreNulls, type }: Invocation): string {
    const flags = `${!!distinct} ${!!ignoreNulls} ${filter ? this.of(filter) : ""}`;
    return `${name}(${args.map((arg) => this.of(arg))}) ${typeName(type)} ${flags} ${this.plain(options)}`;
  }

  ofOrders(orders: readonly SortOrder[]): string {
    return orders.map(({ expr, ascending, nullsFirst }) => `${this.of(expr)} ${ascending} ${nullsFirst}`).join();
  }

  plain(data: unknown): string {
    if (data === undefined) return "";
    return JSON.stringify(data, (_, value) => {
      if (typeof value === "function" || value instanceof Map || value instanceof Set || value instanceof RegExp) {
        return `#${this.numberOf(value)}`;
      }
      if (typeof value === "number" || typeof value === "bigint") return Object.is(value, -0) ? "n-0" : `n${value}`;
      return typeof value === "string" ? `s${value}` : value;
    });
  }

  private numberOf(key: unknown): number {
    if (!this.numbers.has(key)) this.numbers.set(key, this.numbers.size);
    return this.numbers.get(key) as number;
  }

  private describe(expr: Expr): unknown {
    if (expr.kind === "column") return `column ${expr.id}`;
    if (expr.kind === "literal") return `literal ${typeName(expr.type)} ${this.plain(expr.value)}`;
    if (expr.kind === "lambda") return this.describeLambda(expr);
    const args = expr.args.map((arg) => this.of(arg));
    const type = typeName(expr.type);
    switch (expr.kind) {
      case "call": {
        if (expr.volatile) return expr;
        if (commutative.has(expr.name)) args.sort();
        if (Object.hasOwn(mirrored, expr.name)) return `${mirrored[expr.name]}(${args.reverse()}) ${type} `;
        return `${expr.name}(${args}) ${type} ${this.plain(expr.options)}`;
      }
      case "udf":
        return expr.fn.volatile ? expr : `udf ${this.numberOf(expr.fn)}(${args})`;
      case "subquery": {
        const { origin } = expr;
        if (!origin || !("text" in origin)) return expr;
        const text = origin.text.slice(origin.start, origin.end);
        return `subquery ${expr.form}(${args}) ${[...outerColumns(planOf(expr)).keys()]} ${text}`;
      }
      case "cast":
        return `cast ${expr.mode}(${args}) ${type}`;
      case "field":
        return `field ${expr.ordinal}(${args})`;
      default:
        return `form ${expr.kind}(${expr.kind === "and" || expr.kind === "or" ? args.sort() : args})`;
    }
  }

  /** Parameters are numbered by their place, counting those of the lambdas around. */
  private describeLambda({ parameters, args: [body] }: Lambda): string {
    const places = new Map(parameters.map((column) => [column.id, { ...column, id: -++this.parametersAround }]));
    const number = this.of(substitute(body, ({ id }) => places.get(id)));
    this.parametersAround -= parameters.length;
    return `lambda ${number}`;
  }
}
