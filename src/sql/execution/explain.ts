import type { Column, Expr, Invocation, Named, SortOrder } from "../plan/expression.js";
import { argsOf } from "../plan/expression.js";
import { type Frame, type FrameBound, type Plan, planOf } from "../plan/plan.js";
import { exprsOf } from "../plan/walk.js";
import { typeName } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { literalSql } from "../types/text.js";

const utc: Dialect = { ansi: true, caseSensitive: false, timeZone: "UTC", now: 0, settings: {} };
const mostItems = 25;

function list<T>(items: readonly T[], text: (item: T) => string, separator = ", "): string {
  const shown = items.slice(0, mostItems).map((item) => text(item));
  return (items.length > mostItems ? [...shown, `and ${items.length - mostItems} more`] : shown).join(separator);
}

function exprText(expr: Expr): string {
  switch (expr.kind) {
    case "column":
      return `${expr.name}#${expr.id}`;
    case "literal":
      return literalSql(expr.value, expr.type, utc);
    case "call": {
      const isOperator = expr.args.length === 2 && /^\W+$/.test(expr.name);
      return isOperator
        ? `(${list(expr.args, exprText, ` ${expr.name} `)})`
        : `${expr.name}(${list(expr.args, exprText)})`;
    }
    case "cast":
      return `${expr.mode === "try" ? "try_" : ""}cast(${exprText(expr.args[0])} as ${typeName(expr.type)})`;
    case "and":
    case "or":
      return `(${list(expr.args, exprText, ` ${expr.kind} `)})`;
    case "in":
      return `${exprText(expr.args[0])} in (${list(expr.args.slice(1), exprText)})`;
    case "field": {
      const [struct] = expr.args;
      return `${exprText(struct)}.${struct.type.kind === "struct" ? struct.type.fields[expr.ordinal].name : expr.ordinal}`;
    }
    case "lambda":
      return `(${list(expr.parameters, exprText)}) -> ${exprText(expr.args[0])}`;
    case "udf":
      return `${expr.fn.name}(${list(expr.args, exprText)})`;
    case "subquery":
      return `${expr.form} subquery(${list([...expr.args, ...expr.plan.output], exprText)})`;
    default:
      return `${expr.kind}(${list(expr.args, exprText)})`;
  }
}

function callText({ name, args, distinct, filter, ignoreNulls }: Invocation): string {
  const notes = `${ignoreNulls ? " ignore nulls" : ""}${filter ? ` filter ${exprText(filter)}` : ""}`;
  return `${name}(${distinct ? "distinct " : ""}${list(args, exprText)})${notes}`;
}

function itemText({ column, expr }: Named): string {
  return expr.kind === "column" && expr.id === column.id ? exprText(expr) : `${exprText(expr)} as ${exprText(column)}`;
}

function orderText({ expr, ascending, nullsFirst }: SortOrder): string {
  return `${exprText(expr)}${ascending ? "" : " desc"}${ascending === nullsFirst ? "" : ` nulls ${nullsFirst ? "first" : "last"}`}`;
}

function frameText({ unit, start, end }: Frame): string {
  const text = (bound: FrameBound): string => (typeof bound === "object" ? exprText(bound) : String(bound));
  return `${unit} from ${text(start)} to ${text(end)}`;
}

function clause<T>(word: string, items: readonly T[], text: (item: T) => string): string {
  return items.length > 0 ? ` ${word} ${list(items, text)}` : "";
}

function columnsText(columns: readonly Column[]): string {
  return `[${list(columns, exprText)}]`;
}

function detailText(plan: Plan): string {
  switch (plan.kind) {
    case "scan":
      return `${plan.relation.description} ${columnsText(plan.output)}${clause("where", plan.filters, exprText)}`;
    case "values":
      return `${plan.data.length} ${plan.data.length === 1 ? "row" : "rows"} ${columnsText(plan.output)}`;
    case "range":
      return `from ${plan.start} to ${plan.end} by ${plan.step} ${columnsText(plan.output)}`;
    case "project":
      return list(plan.items, itemText);
    case "filter":
      return exprText(plan.condition);
    case "aggregate":
      return (
        list(plan.aggregates, ({ column, expr }) => `${callText(expr)} as ${exprText(column)}`) +
        clause("by", plan.keys, itemText)
      );
    case "expand":
      return `${list(plan.projections, (exprs) => `(${list(exprs, exprText)})`)} as ${columnsText(plan.output)}`;
    case "window": {
      const calls = list(
        plan.functions,
        (fn) => `${callText(fn.expr)} ${frameText(fn.frame)} as ${exprText(fn.column)}`,
      );
      return calls + clause("partition by", plan.partitionBy, exprText) + clause("order by", plan.orderBy, orderText);
    }
    case "generate":
      return `${plan.outer ? "outer " : ""}${callText(plan.generator)} as ${columnsText(plan.generated)}`;
    case "sort":
      return list(plan.orders, orderText) + (plan.global ? "" : " within partitions");
    case "limit":
      return `${Number.isFinite(plan.count) ? plan.count : "all"}${plan.offset > 0 ? ` offset ${plan.offset}` : ""}`;
    case "repartition":
      return `${plan.method}${plan.partitions ? ` into ${plan.partitions}` : ""}${clause("by", plan.keys, orderText)}`;
    case "sample":
      return `from ${plan.lower} to ${plan.upper}${plan.withReplacement ? " with replacement" : ""} seed ${plan.seed}`;
    case "join": {
      const notes = `${plan.lateral ? " lateral" : ""}${plan.nullAware ? " null-aware" : ""}`;
      const hint = plan.broadcast ? ` broadcast ${plan.broadcast}` : "";
      return `${plan.type}${notes}${plan.condition ? ` on ${exprText(plan.condition)}` : ""}${hint}`;
    }
    case "setOperation":
      return `${plan.operation}${plan.all ? " all" : ""}`;
    default:
      return columnsText(plan.output);
  }
}

export function nameOf({ kind }: Plan): string {
  return kind[0].toUpperCase() + kind.slice(1);
}

export function detailOf(plan: Plan): string {
  return detailText(plan).trim();
}

export function subqueriesOf(plan: Plan): Plan[] {
  const found = new Set<Plan>();
  const visit = (expr: Expr): void => {
    if (expr.kind === "subquery") found.add(planOf(expr));
    for (const arg of argsOf(expr)) visit(arg);
  };
  for (const expr of exprsOf(plan)) visit(expr);
  return [...found];
}

/** Its children, then its subqueries; or the plan that it shares. */
export function plansBelow(plan: Plan): Plan[] {
  return plan.kind === "shared" ? [plan.plan] : [...plan.children, ...subqueriesOf(plan)];
}

/** The plan as a tree, one line for each operator. */
export function explainPlan(root: Plan): string {
  const lines: string[] = [];
  const shown = new Set<Plan>();
  const show = (plan: Plan, branch: string, indent: string): void => {
    const below = plansBelow(plan);
    const isRepeated = shown.has(plan) && below.length > 0;
    const estimate = plan.rows === undefined ? "" : ` (about ${Math.round(plan.rows).toLocaleString("en-US")} rows)`;
    lines.push(`${branch}${nameOf(plan)} ${isRepeated ? "as above" : detailOf(plan) + estimate}`.trimEnd());
    shown.add(plan);
    if (isRepeated) return;
    for (const [place, child] of below.entries()) {
      const isLast = place === below.length - 1;
      show(child, indent + (isLast ? "+- " : ":- "), indent + (isLast ? "   " : ":  "));
    }
  };
  show(root, "", "");
  return lines.join("\n");
}
