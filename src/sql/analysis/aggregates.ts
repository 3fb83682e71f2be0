import type { Bound } from "../functions/definition.js";
import { type Invocation, isVolatile } from "../plan/expression.js";
import { columnsIn } from "../plan/walk.js";
import { SqlError } from "../types/errors.js";
import { bindBuiltIn, type CallTerm } from "./built-ins.js";
import { exprsOfCall } from "./rewriting.js";
import type { BoundTerm, Layer, Scope } from "./scope.js";
import { bindAll } from "./stars.js";

function readsFrom(input: Layer, ids: ReadonlyMap<number, unknown>): boolean {
  return [...input.attributes, ...(input.hidden ?? [])].some(({ column }) => ids.has(column.id));
}

/** An aggregate of nothing but an outer query's columns belongs to that query. */
function ownerOf(call: Invocation, text: string, scope: Scope): Scope {
  if (!scope.env.outer) return scope;
  const columns = columnsIn(exprsOfCall(call));
  for (let outer = scope.env.outer; outer; outer = outer.scope.env.outer as typeof outer) {
    if (!readsFrom(outer.scope.input, columns)) continue;
    if (readsFrom(scope.input, columns)) {
      throw new SqlError(
        "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.AGGREGATE_FUNCTION_MIXED_OUTER_LOCAL_REFERENCES",
        `${text} mixes columns of the subquery with those of the query around it.`,
      );
    }
    if (outer.scope.collector && scope.clause !== "SELECT") return outer.scope;
    throw new SqlError(
      "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.CORRELATED_REFERENCE",
      `${text} aggregates an outer query's columns, which only a condition of a subquery in HAVING or SELECT may do.`,
    );
  }
  return scope;
}

function misplacedAggregate(text: string, { clause, inside }: Scope): SqlError {
  if (inside === "aggregate") {
    return new SqlError("NESTED_AGGREGATE_FUNCTION", `${text} is inside another aggregate. Move it to a subquery.`);
  }
  if (inside) return new SqlError("INVALID_AGGREGATE_FILTER.CONTAINS_AGGREGATE", `A FILTER cannot hold ${text}.`);
  const classes: Partial<Record<typeof clause, string>> = {
    WHERE: "INVALID_WHERE_CONDITION",
    "GROUP BY": "GROUP_BY_AGGREGATE",
    QUALIFY: "QUALIFY_AGGREGATE_NOT_ALLOWED",
    VALUES: "INVALID_INLINE_TABLE.CANNOT_EVALUATE_EXPRESSION_IN_INLINE_TABLE",
  };
  const advice = clause === "WHERE" ? " Use HAVING." : "";
  return new SqlError(
    classes[clause] ?? "UNSUPPORTED_EXPR_FOR_OPERATOR",
    `The aggregate ${text} cannot stand in ${clause}.${advice}`,
  );
}

export function bindAggregate(term: CallTerm, scope: Scope): BoundTerm {
  const bound = bindBuiltIn(term, { ...scope, inside: "aggregate" });
  if (bound.kind === "scalar") return { expr: bound.expr, text: bound.name };
  const { call, name: text } = bound as Bound & { kind: "aggregate" };
  const owner = ownerOf(call, text, scope);
  const isNested = scope.inside === "aggregate" || scope.inside === "aggregate filter";
  if (!owner.collector || isNested || owner.clause === "GROUP BY") throw misplacedAggregate(text, scope);
  if (call.args.some(isVolatile)) {
    throw new SqlError(
      "AGGREGATE_FUNCTION_WITH_NONDETERMINISTIC_EXPRESSION",
      `${text} has a random argument. Compute it in a subquery first.`,
    );
  }
  return { expr: owner.collector.aggregate(call, text), text };
}

export function bindGrouping(form: "grouping" | "grouping_id", term: CallTerm, scope: Scope): BoundTerm {
  if (!scope.collector || scope.clause === "GROUP BY") {
    throw new SqlError("UNSUPPORTED_GROUPING_EXPRESSION", `${form} needs GROUPING SETS, CUBE or ROLLUP.`);
  }
  if (form === "grouping" && term.args.length !== 1) {
    throw new SqlError("WRONG_NUM_ARGS.WITHOUT_SUGGESTION", "grouping takes one argument.");
  }
  const args = bindAll(term.args, { ...scope, inside: "aggregate" });
  const expr = scope.collector.grouping(
    form,
    args.map((arg) => arg.expr),
  );
  return { expr, text: `${form}(${args.map(({ text }) => text).join(", ")})` };
}
