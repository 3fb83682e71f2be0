import { argsOf, type Expr, newColumn } from "../plan/expression.js";
import { type Plan, planOf } from "../plan/plan.js";
import { exprsOf, outerColumns, somePlan } from "../plan/walk.js";
import type { CommonTable, Query } from "../syntax/tree.js";
import { sameType } from "../types/data-type.js";
import { notSupported, SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { qualified, renamed } from "./conforming.js";
import { type CommonTables, type Environment, planFor, type Table, tableOf } from "./scope.js";
import { castColumns, commonTypes } from "./set-operations.js";
import { fold, quoted } from "./spelling.js";

let nextLoopId = 0;

function freshColumns({ output }: Plan, nullable = false): Plan["output"] {
  return output.map((column) => newColumn(column.name, column.type, nullable || column.nullable, column.metadata));
}

function misplaced(name: string): SqlError {
  return new SqlError(
    "INVALID_RECURSIVE_REFERENCE.PLACE",
    `${quoted(name)} cannot name itself below an aggregate, a window or a sort, on the optional side of an outer join, or on the right of a semi or anti join.`,
  );
}

/** Whether the plan reads the round before. Refuses a use that would need all rounds at once. */
function checkRounds(plan: Plan, loopId: number, name: string): boolean {
  if (plan.kind === "previousRound") return plan.loopId === loopId;
  const reads = [...plan.children, ...subplansOf(plan)].map((child) => checkRounds(child, loopId, name));
  if (plan.kind === "join") {
    const isLeftOptional = plan.type === "right" || plan.type === "full";
    const isRightOptional = plan.type !== "inner" && plan.type !== "right";
    if ((isLeftOptional && reads[0]) || (isRightOptional && reads[1])) throw misplaced(name);
  }
  const needsAll =
    plan.kind === "window" || plan.kind === "sort" || (plan.kind === "aggregate" && plan.aggregates.length > 0);
  if (needsAll && reads[0]) throw misplaced(name);
  return reads.includes(true);
}

function subplansOf(plan: Plan): Plan[] {
  const inside = (expr: Expr): Plan[] => [
    ...(expr.kind === "subquery" ? [planOf(expr)] : []),
    ...argsOf(expr).flatMap(inside),
  ];
  return exprsOf(plan).flatMap(inside);
}

function readsRound(plan: Plan): boolean {
  const loops = new Set<number>();
  return somePlan(plan, (step) => {
    if (step.kind === "recursive") loops.add(step.loopId);
    if (step.kind === "previousRound") return !loops.has(step.loopId);
    return subplansOf(step).some(readsRound);
  });
}

function withColumnsOf({ columns }: CommonTable, table: Table): Table {
  return columns?.length ? renamed(table, columns) : table;
}

function bindRecursive(definition: CommonTable, outside: Environment): Table {
  const { name } = definition;
  const { dialect } = outside;
  const loopId = nextLoopId++;
  let anchor: Plan | undefined;
  let isRecursive = false;
  const use = (): Table => {
    if (!anchor) {
      throw new SqlError(
        "INVALID_RECURSIVE_CTE",
        `${quoted(name)} may name itself only on the right of a UNION ALL that is its whole query.`,
      );
    }
    isRecursive = true;
    return tableOf({ kind: "previousRound", children: [], loopId, output: freshColumns(anchor, true) }, [name]);
  };
  let env: Environment = {
    ...outside,
    commonTables: { name: fold(name, dialect), use, earlier: outside.commonTables },
  };
  let { query } = definition;
  const start = env;
  for (; query.kind === "with"; query = query.input) env = enterWith(query, env, true);
  if (query.kind !== "setOperation" || query.operation !== "union")
    return withColumnsOf(definition, env.bindQuery(query, env));
  anchor = planFor(withColumnsOf(definition, env.bindQuery(query.left, env)));
  const written = planFor(env.bindQuery(query.right, env));
  if (!isRecursive) {
    anchor = undefined;
    return withColumnsOf(definition, env.bindQuery(definition.query, start));
  }
  if (!query.all)
    throw new SqlError("UNION_NOT_SUPPORTED_IN_RECURSIVE_CTE", `${quoted(name)} must use UNION ALL, not UNION.`);
  checkRounds(written, loopId, name);
  const types = commonTypes(anchor.output, written.output, "UNION", dialect);
  for (const [index, column] of anchor.output.entries()) {
    if (sameType(column.type, types[index])) continue;
    throw new SqlError(
      "CANNOT_MERGE_INCOMPATIBLE_DATA_TYPE",
      `The column ${column.name} of ${quoted(name)} starts as ${typeSql(column.type)}, but becomes ${typeSql(types[index])}. Cast its first value.`,
    );
  }
  const mostRounds = definition.mostRounds ?? Number(dialect.settings["spark.sql.cteRecursionLevelLimit"] ?? 100);
  const output = anchor.output.map((column, index) => newColumn(column.name, types[index], true));
  return tableOf({
    kind: "recursive",
    children: [anchor, castColumns(written, types, dialect)],
    loopId,
    mostRounds,
    output,
  });
}

function define(definition: CommonTable, recursive: boolean, env: Environment, isLazy: boolean): CommonTables {
  const bind = (): Plan =>
    planFor(
      recursive ? bindRecursive(definition, env) : withColumnsOf(definition, env.bindQuery(definition.query, env)),
    );
  let unused = isLazy ? undefined : bind();
  let shared: Plan | undefined;
  const use = (): Table => {
    const plan = shared ?? unused ?? bind();
    unused = undefined;
    // What depends on an outer row or on a round is bound again for each use.
    if (!shared && (outerColumns(plan).size > 0 || readsRound(plan)))
      return qualified(tableOf(plan), [definition.name]);
    shared = plan;
    return tableOf({ kind: "shared", children: [], plan, output: freshColumns(plan) }, [definition.name]);
  };
  return { name: fold(definition.name, env.dialect), use, earlier: env.commonTables };
}

export function findCommonTable(name: string, env: Environment): CommonTables | undefined {
  const key = fold(name, env.dialect);
  let found = env.commonTables;
  while (found && found.name !== key) found = found.earlier;
  return found;
}

/** A table is bound at once, so that a fault in an unused one is reported, unless it may name a recursive one around it. */
export function enterWith(
  { tables, recursive }: Query & { kind: "with" },
  outside: Environment,
  isLazy = false,
): Environment {
  const names = tables.map(({ name }) => fold(name, outside.dialect));
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated !== undefined) throw new SqlError("DUPLICATED_CTE_NAMES", `WITH defines ${quoted(repeated)} twice.`);
  const policy = outside.dialect.settings["spark.sql.legacy.ctePrecedencePolicy"]?.toUpperCase();
  let env = outside;
  for (const table of tables) {
    const hidden = policy && policy !== "CORRECTED" && findCommonTable(table.name, outside);
    if (hidden && policy === "EXCEPTION") {
      throw new SqlError(
        "AMBIGUOUS_ALIAS_IN_NESTED_CTE",
        `${quoted(table.name)} is also defined by a WITH further out. Rename one.`,
      );
    }
    if (hidden) throw notSupported("spark.sql.legacy.ctePrecedencePolicy=LEGACY");
    env = { ...env, commonTables: define(table, recursive, env, isLazy) };
  }
  return env;
}
