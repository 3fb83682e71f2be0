import { booleanType } from "../types/data-type.js";
import { type Column, type Expr, type Invocation, literal, type Named, newColumn } from "./expression.js";
import type { Aggregate, Filter, Join, JoinType, Plan, Project, Values } from "./plan.js";

function nullable(column: Column): Column {
  return column.nullable ? column : { ...column, nullable: true };
}

function joinOutput({ type, children: [left, right], mark }: Join): readonly Column[] {
  if (type === "semi" || type === "anti") return left.output;
  if (type === "mark") return [...left.output, mark as Column];
  return [
    ...(type === "right" || type === "full" ? left.output.map(nullable) : left.output),
    ...(type === "inner" || type === "right" ? right.output : right.output.map(nullable)),
  ];
}

function outputOf(plan: Plan): readonly Column[] {
  switch (plan.kind) {
    case "project":
      return plan.items.map(({ column }) => column);
    case "aggregate":
      return [...plan.keys, ...plan.aggregates].map(({ column }) => column);
    case "window":
      return [...plan.children[0].output, ...plan.functions.map(({ column }) => column)];
    case "generate":
      return [...plan.children[0].output, ...plan.generated];
    case "join":
      return joinOutput(plan);
    case "filter":
    case "sort":
    case "limit":
    case "repartition":
    case "sample":
    case "setOperation":
      return plan.children[0].output;
    default:
      return plan.output;
  }
}

type Draft<P> = P extends Plan ? Omit<P, "output"> & { output?: readonly Column[] } : never;

/** Fills in `output`, for the nodes whose other fields decide it. */
export function node<D extends Draft<Plan>>(draft: D): Extract<Plan, { kind: D["kind"] }> {
  return { ...draft, output: outputOf(draft as Plan) } as unknown as Extract<Plan, { kind: D["kind"] }>;
}

/** A column stays itself, and anything else gets a new one. */
export function named(expr: Expr, name = "_"): Named {
  return { column: expr.kind === "column" ? expr : newColumn(name, expr.type, expr.nullable), expr };
}

export function project(child: Plan, items: readonly Named[]): Project {
  return node({ kind: "project", children: [child], items });
}

/** Passes on these columns alone, in this order. */
export function select(child: Plan, columns: readonly Column[]): Plan {
  const isSame = columns.length === child.output.length && columns.every(({ id }, i) => id === child.output[i].id);
  return isSame
    ? child
    : project(
        child,
        columns.map((column) => named(column)),
      );
}

export function filter(child: Plan, condition: Expr): Filter {
  return node({ kind: "filter", children: [child], condition });
}

export function aggregate(child: Plan, keys: readonly Named[], aggregates: readonly Named<Invocation>[]): Aggregate {
  return node({ kind: "aggregate", children: [child], keys, aggregates });
}

export function join(type: JoinType, left: Plan, right: Plan, condition?: Expr, rest: Partial<Join> = {}): Join {
  return node({ ...rest, kind: "join", type, children: [left, right], condition });
}

export function values(output: readonly Column[], data: Values["data"]): Values {
  return { kind: "values", children: [], output, data };
}

function connect(kind: "and" | "or", args: readonly Expr[]): Expr {
  if (args.length === 0) return literal(kind === "and", booleanType);
  return args.length === 1 ? args[0] : { kind, args, type: booleanType, nullable: args.some((arg) => arg.nullable) };
}

export function allOf(conditions: readonly Expr[]): Expr {
  return connect("and", conditions);
}

export function anyOf(conditions: readonly Expr[]): Expr {
  return connect("or", conditions);
}
