import { filter, project } from "../plan/build.js";
import type { Column, Expr } from "../plan/expression.js";
import type { Plan } from "../plan/plan.js";
import { columnsIn } from "../plan/walk.js";
import type { Query, Select, Term } from "../syntax/tree.js";
import { booleanType } from "../types/data-type.js";
import { SqlError, withOrigin } from "../types/errors.js";
import { bindCondition, distinct, nullableLayer, positionOf } from "./clauses.js";
import { Definitions } from "./definitions.js";
import { expandGroupings, Groups, hasSets } from "./grouping.js";
import { Items } from "./items.js";
import { firstOfEachName, unresolvedColumn } from "./names.js";
import { exposing, idsOf } from "./rewriting.js";
import {
  type Attribute,
  bindIn,
  type Clause,
  type Environment,
  type Layer,
  type Reopenable,
  type Scope,
  scopeOver,
  type Table,
  visibleOf,
} from "./scope.js";
import { fold, sameName } from "./spelling.js";
import { bindAll, isStar } from "./stars.js";
import { timeWindowIn, withTimeWindow } from "./time-windows.js";
import { convert } from "./typing.js";

/** One SELECT. Its clauses are bound first and planned afterwards, since each may add aggregates and windows. */
export class Block implements Reopenable {
  readonly definitions = new Definitions();
  private readonly input: Table;
  private readonly scope: Scope;
  readonly items: Items;
  private groups?: Groups;
  private having?: Expr;
  private qualify?: Expr;

  constructor(
    input: Table,
    private readonly query: Partial<Select> & Pick<Query, "pipe">,
    private readonly env: Environment,
  ) {
    const windows = new Map(query.windows?.map(([name, spec]) => [fold(name, env.dialect), spec]));
    const rows = hasSets(query.groupBy) ? nullableLayer(input) : input;
    const scope = scopeOver(rows, "SELECT", env);
    const call = timeWindowIn(query);
    const timed = call && withTimeWindow(call, query, input.plan, scope);
    this.input = timed ? { ...input, plan: timed.plan } : input;
    this.scope = { ...scope, collector: this.definitions, windows, timeWindow: timed?.window };
    this.items = new Items(this.scope, this.definitions);
  }

  get isAggregate(): boolean {
    return this.groups !== undefined;
  }

  hasColumn(name: string): boolean {
    return [...this.scope.input.attributes, ...this.items.attributes].some((each) =>
      sameName(each.name, name, this.env.dialect),
    );
  }

  /** Call it once the items are in. `written` is the SELECT list. */
  finish(written: readonly Term[] = []): Table {
    const { query, definitions } = this;
    if (query.pipe === "extend" && definitions.aggregates.length > 0) {
      throw new SqlError(
        "PIPE_OPERATOR_CONTAINS_AGGREGATE_FUNCTION",
        "This step takes no aggregate. Use |> AGGREGATE.",
      );
    }
    if (query.groupBy || query.having || definitions.aggregates.length > 0) this.groups = this.bindGroups(written);
    // A fault in the items comes before one in HAVING.
    if (query.having) this.build([]);
    if (query.having) this.having = this.bindHaving(query.having);
    if (query.qualify) this.qualify = this.bindQualify(query.qualify);
    const { plan, attributes } = this.build([]);
    return { plan, attributes, beneath: this.groups ? undefined : this.input, block: this };
  }

  reopen(terms: readonly Term[], clause: "ORDER BY" | "WHERE"): { plan: Plan; exprs: Expr[] } {
    const beneath = this.groups ? this.scope.input : this.input;
    const names = { attributes: this.items.attributes, beneath };
    const collector = this.groups || clause === "ORDER BY" ? this.definitions : undefined;
    const exprs = terms.map((term) => {
      const position = clause === "ORDER BY" ? positionOf(term, "orderByOrdinal", this.env) : undefined;
      if (position !== undefined) return this.items.attributes[position - 1].column;
      const { expr } = bindIn({ ...this.scope, clause, names, collector }, term);
      if (!this.groups && this.definitions.needs(expr, "aggregate")) {
        throw new SqlError(
          "UNSUPPORTED_EXPR_FOR_OPERATOR",
          "ORDER BY takes an aggregate only if the query has groups.",
          term.origin,
        );
      }
      this.checkGrouped(expr, term);
      return expr;
    });
    return this.build(exprs);
  }

  private inClause(clause: Clause, names?: Layer): Scope {
    return { ...this.scope, clause, names };
  }

  private checkGrouped(expr: Expr, term: Term): void {
    const column = this.groups?.ungrouped(expr);
    if (column) throw withOrigin(unresolvedColumn([column.name], this.items.attributes), term.origin);
  }

  private bindGroups(written: readonly Term[]): Groups {
    const { groupBy = [] } = this.query;
    const { definitions, input, env } = this;
    if (groupBy === "all" && !this.hasColumn("all")) return this.groupByAll();
    const groupings = groupBy === "all" ? [{ kind: "term", term: { kind: "name", parts: ["all"] } } as const] : groupBy;
    const byAlias = env.dialect.settings["spark.sql.groupByAliases"] !== "false";
    const scope = this.inClause(
      "GROUP BY",
      byAlias
        ? { ...this.scope.input, beneath: { attributes: firstOfEachName(this.items.attributes, env.dialect) } }
        : undefined,
    );
    const { keys, sets } = expandGroupings(groupings, (term) => {
      const position = positionOf(term, "groupByOrdinal", env);
      try {
        const exprs =
          position === undefined ? bindAll([term], scope).map(({ expr }) => expr) : [this.itemAt(position, written)];
        return exprs.map((expr) =>
          this.asKey(expr, position === undefined ? "GROUP_BY_AGGREGATE" : "GROUP_BY_POS_AGGREGATE"),
        );
      } catch (error) {
        throw withOrigin(error, term.origin);
      }
    });
    return new Groups(input.plan, definitions, keys, sets);
  }

  private itemAt(position: number, written: readonly Term[]): Column {
    if (written.some(isStar))
      throw new SqlError("STAR_GROUP_BY_POS", "GROUP BY cannot go by position if SELECT has a star.");
    const { attributes } = this.items;
    if (position >= 1 && position <= attributes.length) return attributes[position - 1].column;
    throw new SqlError(
      "GROUP_BY_POS_OUT_OF_RANGE",
      `GROUP BY ${position} is not among the ${attributes.length} columns.`,
    );
  }

  private asKey(expr: Expr, errorClass: string): Expr {
    const { definitions } = this;
    if (definitions.needs(expr, "aggregate", "grouping"))
      throw new SqlError(errorClass, "An aggregate cannot be a key of GROUP BY.");
    if (definitions.needs(expr, "window", "generated")) {
      throw new SqlError(
        "UNSUPPORTED_EXPR_FOR_OPERATOR",
        "A window function or a generator cannot be a key of GROUP BY. Use a subquery.",
      );
    }
    return definitions.inline(expr);
  }

  private groupByAll(): Groups {
    const { definitions } = this;
    const columns = this.items.attributes.flatMap(({ column }) => definitions.argumentsOfGenerator(column) ?? column);
    const keys = columns
      .filter((column) => !definitions.needs(column, "aggregate"))
      .map((key) => this.asKey(key, "GROUP_BY_AGGREGATE"));
    const groups = new Groups(this.input.plan, definitions, keys);
    if (keys.length === 0 && !columns.every((column) => groups.covers(definitions.inline(column)))) {
      throw new SqlError(
        "UNRESOLVED_ALL_IN_GROUP_BY",
        "GROUP BY ALL finds no keys, as every item has an aggregate. Name them.",
      );
    }
    return groups;
  }

  /** A name means the input's column where that is grouped, and otherwise an item of the SELECT. */
  private bindHaving(term: Term): Expr {
    const groups = this.groups as Groups;
    const { input } = this.scope;
    const output = { attributes: this.items.attributes };
    const bind = (names: Layer): Expr =>
      convert(bindIn(this.inClause("HAVING", names), term).expr, booleanType, this.env.dialect);
    const first = bind({ ...input, beneath: output });
    const grouped = input.attributes.filter(({ column }) => groups.covers(column));
    const names = { attributes: grouped, beneath: { ...output, beneath: input } };
    const expr = groups.covers(first) ? first : bind(names);
    this.checkGrouped(expr, term);
    return expr;
  }

  private bindQualify(term: Term): Expr {
    const { definitions, groups } = this;
    const { input } = this.scope;
    const before = definitions.aggregates.length;
    const usable = groups ? { attributes: input.attributes.filter(({ column }) => groups.covers(column)) } : input;
    const expr = bindCondition(
      term,
      this.inClause("QUALIFY", { ...usable, beneath: { attributes: this.items.attributes, beneath: input } }),
    );
    const isAggregate = (column: Column): boolean => definitions.kindOf(column) === "aggregate";
    const named = idsOf(this.items.attributes.map(({ column }) => column));
    if (
      (!groups && definitions.aggregates.length > before) ||
      [...columnsIn([expr]).values()].some((column) => isAggregate(column) && !named.has(column.id))
    ) {
      throw new SqlError("QUALIFY_AGGREGATE_NOT_ALLOWED", "QUALIFY cannot hold an aggregate. Use HAVING.", term.origin);
    }
    if (
      ![expr, ...this.items.attributes.map(({ column }) => column)].some((each) => definitions.needs(each, "window"))
    ) {
      throw new SqlError(
        "QUALIFY_REQUIRES_WINDOW_FUNCTION",
        "QUALIFY needs a window function, in itself or in SELECT.",
        term.origin,
      );
    }
    return expr;
  }

  private build(later: readonly Expr[]): { plan: Plan; attributes: Attribute[]; exprs: Expr[] } {
    const { definitions, groups, having, qualify } = this;
    if (!groups && definitions.groupings.length > 0) {
      throw new SqlError(
        "UNSUPPORTED_GROUPING_EXPRESSION",
        "grouping and grouping_id need GROUPING SETS, CUBE or ROLLUP.",
      );
    }
    const rewrite = groups?.rewrite ?? ((expr: Expr) => expr);
    const start = groups ? groups.plan() : exposing(this.input.plan, definitions.inputsOfAll(later));
    let plan = start;
    if (having) plan = filter(definitions.compute(plan, [having], rewrite), rewrite(having));
    const written = this.items.attributes;
    const computed = written.map(({ column }) => column).filter((column) => definitions.kindOf(column));
    // Over groups, Spark computes windows before it generates rows.
    const windows = groups ? computed.filter((column) => definitions.kindOf(column) === "window") : [];
    plan = definitions.compute(plan, windows, rewrite);
    plan = definitions.compute(
      plan,
      [...definitions.generated, ...computed, ...later, ...(qualify ? [qualify] : [])],
      rewrite,
    );
    if (qualify) plan = filter(plan, rewrite(qualify));
    const attributes = groups ? written.map((each) => ({ ...each, column: rewrite(each.column) as Column })) : written;
    const exprs = later.map(rewrite);
    return { plan: plan === start ? plan : narrowed(plan, attributes, exprs), attributes, exprs };
  }
}

/** Drops from a projection on top what nothing can name any more. */
function narrowed(plan: Plan, attributes: readonly Attribute[], exprs: readonly Expr[]): Plan {
  if (plan.kind !== "project") return plan;
  const kept = new Set([...attributes.map(({ column }) => column.id), ...columnsIn(exprs).keys()]);
  const isDroppable = ({ column, expr }: (typeof plan.items)[number]): boolean =>
    expr === column && !kept.has(column.id);
  return plan.items.some(isDroppable)
    ? project(
        plan.children[0],
        plan.items.filter((item) => !isDroppable(item)),
      )
    : plan;
}

export function bindSelect(query: Select, from: Table, env: Environment): Table {
  const used = env.outer?.used ?? [];
  const usedBefore = used.length;
  const where = query.where && bindCondition(query.where, scopeOver(from, "WHERE", env));
  const input = where ? { ...visibleOf(from), beneath: from.beneath, plan: filter(from.plan, where) } : from;
  const usedInWhere = used.splice(usedBefore);
  const block = new Block(input, query, env);
  for (const item of query.items) block.items.add(item);
  const table = block.finish(query.items);
  // A subquery's automatic name lists the outer columns of its items before those of its WHERE.
  used.push(...usedInWhere);
  return query.distinct ? distinct(table) : table;
}
