import { select } from "../plan/build.js";
import { type Column, type Expr, type Invocation, newColumn, type SortOrder } from "../plan/expression.js";
import type { Frame, Plan } from "../plan/plan.js";
import type { Name, Query, Term, WindowSpec } from "../syntax/tree.js";
import type { Dialect } from "../types/dialect.js";
import type { Lookups } from "./lookups.js";

/** A name that a query can use. Several may stand for one column, so renaming needs no step in the plan. */
export interface Attribute {
  readonly name: string;
  readonly qualifier: Name;
  readonly column: Column;
  /** Stays while a column is only passed on, even where the plan makes a new one, as a union does. */
  readonly identity: number;
  /** Set where the name stands for more than a column, as the arguments of a SQL function do. */
  readonly expr?: Expr;
  /** Set for the hidden `_metadata` of files, which needs no table's name and is part of no star. */
  readonly isMetadata?: boolean;
}

/** Names to try, and those to try if none fits. */
export interface Layer {
  readonly attributes: readonly Attribute[];
  /** The keys that USING merged, which only their table's name reaches. */
  readonly hidden?: readonly Attribute[];
  readonly beneath?: Layer;
}

/** A bound query. Its plan may give more columns than it names, and can be made to give those `beneath`. */
export interface Table extends Layer {
  readonly plan: Plan;
  /** The SELECT that made it, which an ORDER BY or a filter can add aggregates to. */
  readonly block?: Reopenable;
}

export interface Reopenable {
  readonly isAggregate: boolean;
  /** In its input or its result. */
  hasColumn(name: string): boolean;
  /** Binds these terms over the SELECT's result, and gives a plan that has the columns which they need. */
  reopen(terms: readonly Term[], clause: "ORDER BY" | "WHERE"): { plan: Plan; exprs: Expr[] };
}

/** `text` is what Spark calls it inside another column's automatic name. */
export interface BoundTerm {
  readonly expr: Expr;
  readonly text: string;
  /** Its own name as a column, where it has one. */
  readonly name?: string;
  readonly attribute?: Attribute;
}

export interface WindowCall {
  readonly call: Invocation;
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly SortOrder[];
  readonly frame: Frame;
}

/** Takes the calls that need a step of their own in the plan, and gives a column to stand for each. */
export interface Collector {
  aggregate(call: Invocation, text: string): Column;
  grouping(form: "grouping" | "grouping_id", args: readonly Expr[]): Column;
  window(call: WindowCall, text: string): Column;
  kindOf(column: Column): "aggregate" | "grouping" | "window" | "item" | "generated" | undefined;
}

export type Clause =
  | "SELECT"
  | "WHERE"
  | "GROUP BY"
  | "HAVING"
  | "QUALIFY"
  | "ORDER BY"
  | "ON"
  | "VALUES"
  | "LIMIT"
  | "FROM"
  | "DISTRIBUTE BY";

/** The one `window(...)` of a SELECT, which its other clauses may repeat or name as `window`. */
export interface TimeWindow {
  readonly attribute: Attribute;
  readonly args: string;
}

/** Where a term stands. */
export interface Scope {
  readonly env: Environment;
  readonly clause: Clause;
  /** The rows that the clause reads. */
  readonly input: Layer;
  /** What names mean, if not just `input`. Inside an aggregate, `input` comes first. */
  readonly names?: Layer;
  readonly lambdaVariables?: Layer;
  /** The aliases to the left in a SELECT list. */
  readonly lateralAliases?: readonly Attribute[];
  readonly collector?: Collector;
  readonly windows?: ReadonlyMap<string, WindowSpec>;
  readonly timeWindow?: TimeWindow;
  readonly inside?: "aggregate" | "window" | "aggregate filter";
}

export interface Correlation {
  readonly scope: Scope;
  /** The outer names that the subquery has used so far. */
  readonly used: string[];
}

export interface CommonTables {
  readonly name: string;
  use(): Table;
  readonly earlier?: CommonTables;
}

/** One binding of a DataFrame's query. */
export interface Instance {
  readonly attributes: readonly Attribute[];
  readonly hidden?: readonly Attribute[];
  isSideOfJoin?: boolean;
}

/** What a query sees around it. The binders call each other through it, which keeps their files free of cycles. */
export interface Environment {
  readonly dialect: Dialect;
  readonly lookups: Lookups;
  readonly outer?: Correlation;
  readonly commonTables?: CommonTables;
  /** The arguments of the SQL function whose body this is. */
  readonly functionArguments?: readonly Attribute[];
  readonly instances: Map<Query, Instance[]>;
  /** The tables that a hint of the SELECT around asks to have broadcast. */
  readonly broadcastNames?: readonly string[];
  bindQuery(query: Query, env: Environment): Table;
  bindTerm(term: Term, scope: Scope): BoundTerm;
}

export const noColumns: Layer = { attributes: [] };

let nextIdentity = 0;

export function attributeOf(column: Column, name = column.name, qualifier: Name = []): Attribute {
  return { name, qualifier, column, identity: nextIdentity++ };
}

export function tableOf(plan: Plan, qualifier: Name = []): Table {
  return { plan, attributes: plan.output.map((column) => attributeOf(column, column.name, qualifier)) };
}

export function visibleOf({ attributes, hidden }: Layer): Layer {
  return { attributes, hidden };
}

export function scopeOver(input: Layer, clause: Clause, env: Environment): Scope {
  return { env, clause, input: visibleOf(input) };
}

export function bindIn(scope: Scope, term: Term): BoundTerm {
  return scope.env.bindTerm(term, scope);
}

export function copyOf({ name, column }: Attribute): Column {
  return newColumn(name, column.type, column.nullable, column.metadata);
}

/** A plan that gives exactly the table's columns, under their names, each once. */
export function planFor({ plan, attributes }: Table): Plan {
  const taken = new Set<number>();
  const items = attributes.map((attribute) => {
    const { column } = attribute;
    const isOwn = column.name === attribute.name && !taken.has(column.id);
    if (isOwn) taken.add(column.id);
    return { column: isOwn ? column : copyOf(attribute), expr: column };
  });
  const output = items.map(({ column }) => column);
  if (taken.size === items.length) return select(plan, output);
  return { kind: "project", children: [plan], items, output };
}

/** The same names, on the columns of another plan, by place. */
export function movedTo(plan: Plan, attributes: readonly Attribute[]): Table {
  return { plan, attributes: attributes.map((attribute, index) => ({ ...attribute, column: plan.output[index] })) };
}
