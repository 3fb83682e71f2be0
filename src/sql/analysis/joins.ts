import { castTo, widestType } from "../functions/coercion.js";
import { allOf, join, named, node } from "../plan/build.js";
import { type Expr, isVolatile, type Named } from "../plan/expression.js";
import type { Join, Plan } from "../plan/plan.js";
import { exprsOf, outerColumns, somePlan } from "../plan/walk.js";
import type { Hint, Name, Query, Term } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import { kindOfCall } from "./built-ins.js";
import { bindCondition, nullableLayer } from "./clauses.js";
import { extend } from "./definitions.js";
import { bindGenerator, generatedColumns } from "./items.js";
import { attributeNamed, boundMatch, dataFrameMatches, firstOfEachName } from "./names.js";
import {
  type Attribute,
  attributeOf,
  bindIn,
  type Environment,
  type Layer,
  type Scope,
  scopeOver,
  type Table,
} from "./scope.js";
import { fold, quoted, suggestion } from "./spelling.js";
import { builtIn } from "./typing.js";

type JoinQuery = Query & { kind: "join" };

const broadcastHints = new Set(["BROADCAST", "BROADCASTJOIN", "MAPJOIN"]);

/** Whether the user asked for a query's rows to be broadcast, by a hint on it or by its name in `names`. */
function isBroadcast(side: Query, names: readonly string[], env: Environment): boolean {
  for (let query: Query | undefined = side; query; ) {
    if (query.kind === "hint" && broadcastHints.has(query.hint.name.toUpperCase())) return true;
    const name = query.kind === "alias" ? query.name : query.kind === "table" ? query.name.at(-1) : undefined;
    if (name !== undefined && names.includes(fold(name, env.dialect))) return true;
    query = "input" in query ? query.input : query.kind === "select" && !query.groupBy ? query.from : undefined;
  }
  return false;
}

export function broadcastNames(hints: readonly Hint[], env: Environment): string[] {
  const args = hints.filter(({ name }) => broadcastHints.has(name.toUpperCase())).flatMap((hint) => hint.args);
  const nameOf = (arg: Term): string =>
    arg.kind === "name" ? arg.parts[arg.parts.length - 1] : arg.kind === "literal" ? String(arg.value) : "";
  return args.map((arg) => fold(nameOf(arg), env.dialect));
}

function together(left: Layer, right: Layer): Layer {
  const hidden = [...(left.hidden ?? []), ...(right.hidden ?? [])];
  return { attributes: [...left.attributes, ...right.attributes], hidden: hidden.length > 0 ? hidden : undefined };
}

/** In `df.join(df, df.col("a").eq(df.col("a")))`, each side of the comparison means one side of the join. */
function bindOn(term: Term, scope: Scope): Expr {
  if (term.kind !== "call" || term.args.length !== 2) return bindCondition(term, scope);
  const [operator] = term.name;
  const [a, b] = term.args;
  const { dialect } = scope.env;
  if (operator === "and" && term.args.every((arg) => arg.kind === "call") && hasOwnedName(term)) {
    return allOf(term.args.map((arg) => bindOn(arg, scope)));
  }
  if (
    (operator === "=" || operator === "<=>") &&
    a.kind === "name" &&
    b.kind === "name" &&
    a.from &&
    a.from === b.from
  ) {
    const matches = a.parts.join() === b.parts.join() ? dataFrameMatches(a.from, a.parts, scope) : [];
    if (matches.length === 2)
      return builtIn(
        operator,
        matches.map((match) => boundMatch(match, a.parts, dialect).expr),
        dialect,
      );
  }
  return bindCondition(term, scope);
}

function hasOwnedName(term: Term): boolean {
  return term.kind === "name" ? !!term.from : term.kind === "call" && term.args.some(hasOwnedName);
}

function keyOf(name: string, side: string, table: Layer, env: Environment): Attribute {
  const found = attributeNamed(table, name, env.dialect);
  if (found) return found;
  const near = suggestion(
    name,
    table.attributes.map((each) => each.name),
  );
  throw new SqlError(
    "UNRESOLVED_USING_COLUMN_FOR_JOIN",
    `The ${side} side of the join has no column ${quoted(name)}.${near}`,
  );
}

/** Of several columns with one name, a natural join takes the first. */
function keyPairs(using: NonNullable<JoinQuery["using"]>, left: Layer, right: Layer, env: Environment): Attribute[][] {
  const [a, b] = [left, right].map((side) =>
    using === "natural" ? { attributes: firstOfEachName(side.attributes, env.dialect) } : side,
  );
  const names = using === "natural" ? sharedNames(left, right, env) : using;
  return names.map((name) => [keyOf(name, "left", a, env), keyOf(name, "right", b, env)]);
}

function sharedNames(left: Layer, right: Layer, { dialect }: Environment): Name {
  const unused = right.attributes.map(({ name }) => fold(name, dialect));
  return left.attributes.flatMap(({ name }) => {
    const place = unused.indexOf(fold(name, dialect));
    return place < 0 ? [] : unused.splice(place, 1);
  });
}

/** The columns of a USING join: each key once, and then the rest of both sides. */
function mergeKeys(
  plan: Join,
  using: NonNullable<JoinQuery["using"]>,
  left: Layer,
  right: Layer,
  env: Environment,
): Table {
  const { dialect } = env;
  const pairs = keyPairs(using, left, right, env);
  const merged: Named[] = [];
  const keys = pairs.map(([ofLeft, ofRight]) => {
    if (plan.type !== "full") return plan.type === "right" ? ofRight : ofLeft;
    const type = widestType([ofLeft.column.type, ofRight.column.type], dialect) ?? ofLeft.column.type;
    const args = [ofLeft, ofRight].map(({ column }) => castTo(column, type, dialect));
    const item = named({ kind: "coalesce", args, type, nullable: true }, ofLeft.name);
    merged.push(item);
    return attributeOf(item.column);
  });
  const isKey = new Set(pairs.flat().map(({ identity }) => identity));
  const all = plan.type === "semi" || plan.type === "anti" ? left : together(left, right);
  return {
    plan: merged.length > 0 ? extend(plan, merged) : plan,
    attributes: [...keys, ...all.attributes.filter(({ identity }) => !isKey.has(identity))],
    hidden: [
      ...all.attributes.filter((each) => isKey.has(each.identity) && !keys.includes(each)),
      ...(all.hidden ?? []),
    ],
  };
}

function markSide(query: Query, env: Environment): void {
  const instance = env.instances.get(query)?.at(-1);
  if (instance) instance.isSideOfJoin = true;
}

export function bindJoin(query: JoinQuery, left: Table, env: Environment): Table {
  const { dialect } = env;
  markSide(query.left, env);
  const outer = query.lateral ? { scope: scopeOver(left, "FROM", env), used: [] } : env.outer;
  const right = env.bindQuery(query.right, { ...env, outer });
  markSide(query.right, env);
  const type = query.type === "cross" ? "inner" : query.type;
  if (query.lateral && type !== "inner" && type !== "left") {
    throw new SqlError("INVALID_LATERAL_JOIN_TYPE", "LATERAL needs an inner, cross or left join.");
  }
  const { using } = query;
  const equalities =
    using && keyPairs(using, left, right, env).map(([a, b]) => builtIn("=", [a.column, b.column], dialect));
  const written = query.on && bindOn(query.on, scopeOver(together(left, right), "ON", env));
  if (written && isVolatile(written)) {
    throw new SqlError(
      query.lateral
        ? "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.LATERAL_JOIN_CONDITION_NON_DETERMINISTIC"
        : "INVALID_NON_DETERMINISTIC_EXPRESSIONS",
      "A join's condition must not be random. Compute the random value as a column first.",
    );
  }
  if (
    query.lateral &&
    right.plan.kind !== "generate" &&
    somePlan(right.plan, (step) => exprsOf(step).some(isVolatile)) &&
    !isOneRow(left.plan)
  ) {
    throw new SqlError(
      "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.NON_DETERMINISTIC_LATERAL_SUBQUERIES",
      "A lateral subquery must not be random. Compute the random value as a column first.",
    );
  }
  const hinted = env.broadcastNames ?? [];
  const broadcast = isBroadcast(query.right, hinted, env)
    ? "right"
    : isBroadcast(query.left, hinted, env)
      ? "left"
      : undefined;
  const lateral = query.lateral && left.plan.output.some(({ id }) => outerColumns(right.plan).has(id));
  const condition = equalities?.length ? allOf(equalities) : written;
  const plan = join(type, left.plan, right.plan, condition, {
    ...(lateral && { lateral }),
    ...(broadcast && { broadcast }),
  });
  const leftSide = type === "right" || type === "full" ? nullableLayer(left) : left;
  const rightSide = type === "left" || type === "full" ? nullableLayer(right) : right;
  const isFilter = type === "semi" || type === "anti";
  const table: Table = using
    ? mergeKeys(plan, using, leftSide, rightSide, env)
    : { plan, ...together(leftSide, isFilter ? { attributes: [] } : rightSide) };
  return lateral && !condition ? { ...table, plan: asGenerate(plan) ?? table.plan } : table;
}

function isOneRow(plan: Plan): boolean {
  if (plan.kind === "project") return isOneRow(plan.children[0]);
  if (plan.kind === "values") return plan.data.length <= 1;
  return (plan.kind === "limit" && plan.count <= 1) || (plan.kind === "aggregate" && plan.keys.length === 0);
}

/** `LATERAL explode(...)` needs no join. */
function asGenerate({ type, children: [left, right] }: Join): Plan | undefined {
  if (right.kind !== "generate" || type !== "inner") return undefined;
  const [source] = right.children;
  const isBare = source.kind === "values" && source.data.length === 1 && source.output.length === 0;
  return isBare ? node({ ...right, children: [left] }) : undefined;
}

export function bindLateralView(query: Query & { kind: "lateralView" }, input: Table, env: Environment): Table {
  const scope = scopeOver(input, "FROM", env);
  const term = query.generator;
  if (term.kind !== "call" || kindOfCall(term, scope) !== "generator") {
    const message = `LATERAL VIEW needs a function that gives rows, such as explode, not ${bindIn(scope, term).text}.`;
    throw new SqlError("UNSUPPORTED_GENERATOR.NOT_GENERATOR", message, term.origin);
  }
  const generator = bindGenerator(term, scope);
  const outer = query.outer || generator.outer;
  const generated = generatedColumns(generator, query.columns, outer);
  const attributes = generated.map((column) => attributeOf(column, column.name, query.name ? [query.name] : []));
  const plan = node({ kind: "generate", children: [input.plan], generator: generator.call, generated, outer });
  return { plan, ...together(input, { attributes }) };
}
