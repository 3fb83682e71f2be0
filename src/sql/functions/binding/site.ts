import { argsOf, type Call, type Expr, type Form, type Lambda, literal, newColumn } from "../../plan/expression.js";
import type { DataType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { isOrderable } from "../../types/order.js";
import type { Value } from "../../types/value.js";
import { castTo } from "../coercion.js";
import type { PendingLambda, Usage } from "../definition.js";
import { fail, quoted } from "../errors.js";
import { implicitType } from "../typing/implicit.js";
import { widestType } from "../typing/widening.js";

/** What a site needs of the library, which in turn needs every family. */
export interface Binder {
  scalar(usage: Usage): Expr;
  constantOf(expr: Expr): Value;
}

export function isConstant(expr: Expr): boolean {
  if (expr.kind === "column" || expr.kind === "subquery" || expr.kind === "udf") return false;
  return !(expr.kind === "call" && expr.volatile) && argsOf(expr).every(isConstant);
}

/** One use of a function while it is bound. A definition checks it, and changes its arguments, names and options. */
export class Site {
  readonly name: string;
  readonly dialect: Dialect;
  options?: unknown;
  /** These two override the definition's. */
  nullable?: boolean;
  label?: string;
  distinct?: boolean;
  ignoreNulls?: boolean;

  constructor(
    readonly usage: Usage,
    /** A lambda is pending until `lambda` has bound it. */
    public args: Expr[],
    public names: string[],
    private readonly binder: Binder,
  ) {
    this.name = usage.name;
    this.dialect = usage.dialect;
    this.distinct = usage.distinct;
  }

  get types(): DataType[] {
    return this.args.map((arg) => arg.type);
  }

  /** The usual automatic name of a column. */
  printed(name = this.name, names: readonly string[] = this.names): string {
    return `${name}(${this.usage.distinct ? "DISTINCT " : ""}${names.join(", ")})`;
  }

  mismatch(subclass: string, detail: string): never {
    return fail(`DATATYPE_MISMATCH.${subclass}`, `Cannot resolve ${this.printed()}: ${detail}.`);
  }

  wrongCount(expected: string): never {
    return fail(
      "WRONG_NUM_ARGS.WITHOUT_SUGGESTION",
      `${this.name} takes ${expected} arguments, but got ${this.args.length}.`,
    );
  }

  wrongType(place: number, wanted: string): never {
    return this.mismatch(
      "UNEXPECTED_INPUT_TYPE",
      `argument ${place + 1} must be ${wanted}, but ${this.names[place]} is ${quoted(this.args[place].type)}`,
    );
  }

  cast(place: number, type: DataType): Expr {
    this.args[place] = castTo(this.args[place], type, this.dialect);
    return this.args[place];
  }

  /** Converts an argument to the first of these types that it can take. */
  coerce(place: number, choices: readonly string[], isExact = false): DataType {
    const type = implicitType(this.args[place].type, choices, this.dialect, isExact);
    if (!type) this.wrongType(place, choices.join(" or ").toUpperCase());
    return type === this.args[place].type ? type : this.cast(place, type).type;
  }

  /** Casts the arguments at these places, or all, to the type in which they meet. */
  unify(
    places: readonly number[] = [...this.args.keys()],
    subclass = "DATA_DIFF_TYPES",
    meet?: Parameters<typeof widestType>[2],
  ): DataType {
    const types = places.map((place) => this.args[place].type);
    const type = widestType(types, this.dialect, meet);
    if (!type) this.mismatch(subclass, `the types ${[...new Set(types.map(quoted))].join(", ")} have none in common`);
    for (const place of places) this.cast(place, type);
    return type;
  }

  ordered(type: DataType): DataType {
    return isOrderable(type) ? type : this.mismatch("INVALID_ORDERING_TYPE", `values of ${quoted(type)} have no order`);
  }

  /** The value of an argument that must be a constant. */
  constant(place: number): Value {
    if (!isConstant(this.args[place])) this.mismatch("NON_FOLDABLE_INPUT", `argument ${place + 1} must be a constant`);
    return this.binder.constantOf(this.args[place]);
  }

  /** The same, if it must not be null either. */
  present(place: number): Value {
    return this.constant(place) ?? this.mismatch("UNEXPECTED_NULL", `argument ${place + 1} must not be NULL`);
  }

  /** Replaces a constant argument by its value. */
  fold(place: number): Value {
    const value = this.constant(place);
    this.args[place] = literal(value, this.args[place].type);
    return value;
  }

  arity(place: number): number {
    return (this.args[place] as unknown as PendingLambda).arity;
  }

  lambda(place: number, types: readonly DataType[], result?: DataType): Lambda {
    const pending = this.args[place] as Expr | PendingLambda;
    if (pending.kind === "pending-lambda" && pending.arity !== types.length) {
      fail(
        "INVALID_LAMBDA_FUNCTION_CALL.NUM_ARGS_MISMATCH",
        `The function given to ${this.name} must take ${types.length} arguments, not ${pending.arity}.`,
      );
    }
    const parameters = types.map((type) => ({ type, nullable: true }));
    const bound = pending.kind === "pending-lambda" ? pending.bind(parameters) : this.constantLambda(pending, types);
    const body = result && bound.type.kind === "void" ? castTo(bound.args[0], result, this.dialect) : bound.args[0];
    const lambda: Lambda = { ...bound, args: [body], type: body.type };
    this.args[place] = lambda;
    // Its name is known only now.
    this.names[place] = this.usage.argNames[place];
    return lambda;
  }

  /** Any expression may stand where a lambda is wanted. It ignores the parameters. */
  private constantLambda(body: Expr, types: readonly DataType[]): Lambda {
    const parameters = types.map((type) => newColumn("_", type, true));
    return { kind: "lambda", parameters, args: [body], type: body.type, nullable: body.nullable };
  }

  /** Binds another scalar function. */
  call(name: string, ...args: Expr[]): Expr {
    const argNames = args.map((arg) => this.names[this.args.indexOf(arg)] ?? "…");
    return this.binder.scalar({ name, args, argNames, dialect: this.dialect, origin: this.usage.origin });
  }

  /** A call whose arguments are already of the right types, and which is null only if one of them is. */
  direct(name: string, type: DataType, args: readonly Expr[] = this.args, options?: unknown): Call {
    const nullable = args.some((arg) => arg.nullable);
    return {
      kind: "call",
      name,
      args,
      type,
      nullable,
      dialect: this.dialect,
      origin: this.usage.origin,
      ...(options !== undefined && { options }),
    };
  }

  form(
    kind: Form["kind"],
    type: DataType,
    args: readonly Expr[] = this.args,
    nullable = args.some((arg) => arg.nullable),
  ): Form {
    return { kind, args, type, nullable, origin: this.usage.origin };
  }

  /** Another function in ANSI mode, with null in place of its own errors. Errors in its arguments still count. */
  attempt(name: string): Expr {
    const expr = this.call(name, ...this.args);
    if (expr.kind === "cast" && !this.args.includes(expr)) return { ...expr, mode: "try", nullable: true };
    if (expr.kind !== "call" || this.args.includes(expr)) return expr;
    return {
      ...expr,
      name: "$try",
      nullable: true,
      dialect: { ...this.dialect, ansi: true },
      options: { name: expr.name, options: expr.options },
    };
  }
}
