import { castTo, plainType, widestType } from "../functions/coercion.js";
import { constantOf } from "../functions/evaluate.js";
import { functionLibrary } from "../functions/index.js";
import { type named, node, project, values } from "../plan/build.js";
import { type Column, type Expr, isVolatile, newColumn } from "../plan/expression.js";
import type { Plan } from "../plan/plan.js";
import type { Relation } from "../plan/relation.js";
import type { Name, Query } from "../syntax/tree.js";
import { bigintType, isNumeric } from "../types/data-type.js";
import { notSupported, SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import type { Exact } from "../types/value.js";
import { builtInName, type CallTerm, kindOfCall } from "./built-ins.js";
import { oneRow } from "./clauses.js";
import { findCommonTable } from "./common-tables.js";
import { qualified, renamed } from "./conforming.js";
import { bindGenerator, generatedColumns } from "./items.js";
import { hasSubquery, isConstant } from "./rewriting.js";
import { attributeOf, bindIn, type Environment, noColumns, type Scope, type Table, tableOf } from "./scope.js";
import { quoted, suggestion } from "./spelling.js";
import { bindSqlTableFunction } from "./sql-functions.js";
import { convert } from "./typing.js";
import { asDeclared } from "./views.js";

export function scanOf(relation: Relation, columns?: readonly Column[]): Plan {
  const output =
    columns ??
    relation.schema.fields.map(({ name, type, nullable, metadata }) =>
      newColumn(name, plainType(type), nullable, metadata),
    );
  return { kind: "scan", children: [], relation, output, ordinals: output.map((_, index) => index), filters: [] };
}

export function relationTable(relation: Relation, qualifier: Name = []): Table {
  const table = tableOf(scanOf(relation), qualifier);
  const field = relation.metadataField;
  if (!field) return table;
  const column = newColumn(field.name, field.type, field.nullable);
  const hidden = [{ ...attributeOf(column, field.name, qualifier), isMetadata: true }];
  return { plan: scanOf(relation, [...table.plan.output, column]), attributes: table.attributes, hidden };
}

export function bindTable(query: Query & { kind: "table" }, env: Environment): Table {
  const common = query.name.length === 1 && findCommonTable(query.name[0], env);
  if (common) return common.use();
  const source = env.lookups.table(query);
  if (source.kind === "relation") return relationTable(source.relation, source.name);
  const lookups = env.lookups.within(source);
  const { instances, bindQuery, bindTerm } = env;
  const { dialect } = lookups.context;
  const table = bindQuery(source.query, { dialect, lookups, instances, bindQuery, bindTerm });
  if (source.schema) return qualified(asDeclared(table, source, source.schema, dialect), source.name);
  return qualified(source.columns?.length ? renamed(table, source.columns) : table, source.name);
}

function invalidValues(kind: string, message: string): SqlError {
  return new SqlError(`INVALID_INLINE_TABLE.${kind}`, message);
}

export function bindValues({ rows }: Query & { kind: "values" }, env: Environment): Table {
  const { dialect } = env;
  const scope: Scope = { env, clause: "VALUES", input: noColumns };
  const bound = rows.map((row) => row.map((term) => bindIn(scope, term)));
  const width = bound[0]?.length ?? 0;
  for (const [index, row] of bound.entries()) {
    if (row.length !== width)
      throw invalidValues(
        "NUM_COLUMNS_MISMATCH",
        `Row ${index + 1} of VALUES has ${row.length} values, but the first has ${width}.`,
      );
    const varying = row.find(({ expr }) => isVolatile(expr) || hasSubquery(expr));
    if (varying)
      throw invalidValues("CANNOT_EVALUATE_EXPRESSION_IN_INLINE_TABLE", `VALUES takes constants, not ${varying.text}.`);
  }
  const types = Array.from({ length: width }, (_, place) => {
    const all = bound.map((row) => row[place].expr.type);
    const type = widestType(all, dialect);
    const mixesText =
      all.some(({ kind }) => kind === "string") && all.some(({ kind }) => kind !== "string" && kind !== "void");
    if (type && !mixesText) return type;
    const shown = [...new Set(all.map(typeSql))].join(", ");
    throw invalidValues(
      "INCOMPATIBLE_TYPES_IN_INLINE_TABLE",
      `Column ${place + 1} of VALUES mixes the types ${shown}.`,
    );
  });
  const exprs = bound.map((row) => row.map(({ expr }, place) => castTo(expr, types[place], dialect)));
  const output = types.map((type, place) =>
    newColumn(
      `col${place + 1}`,
      type,
      exprs.some((row) => row[place].nullable),
    ),
  );
  if (exprs.every((row) => row.every(isConstant)))
    return tableOf(
      values(
        output,
        exprs.map((row) => row.map((expr) => constantOf(expr))),
      ),
    );
  const own = (expr: Expr): ReturnType<typeof named> => ({ column: newColumn("_", expr.type, expr.nullable), expr });
  return tableOf({ kind: "union", children: exprs.map((row) => project(oneRow().plan, row.map(own))), output });
}

function bindRange({ args }: CallTerm, scope: Scope): Table {
  const { dialect } = scope.env;
  if (args.length < 1 || args.length > 4) {
    throw new SqlError(
      "WRONG_NUM_ARGS.WITHOUT_SUGGESTION",
      "range takes an end, or a start, an end, a step and a number of partitions.",
    );
  }
  const numbers = args.map((arg) => {
    const { expr, text } = bindIn(scope, arg);
    if (!isConstant(expr)) throw new SqlError("NON_FOLDABLE_ARGUMENT", `range takes constants, not ${text}.`);
    const value =
      isNumeric(expr.type) || expr.type.kind === "string" ? constantOf(convert(expr, bigintType, dialect)) : null;
    if (value === null) throw new SqlError("UNEXPECTED_INPUT_TYPE", `range takes whole numbers, not ${text}.`);
    return value as Exact;
  });
  const [start, end, step = 1, partitions] = numbers.length === 1 ? [0, numbers[0]] : numbers;
  if (step === 0) throw new SqlError("FAILED_FUNCTION_CALL", "The step of range cannot be 0.");
  if (partitions !== undefined && partitions < 1)
    throw new SqlError("FAILED_FUNCTION_CALL", "range needs at least one partition.");
  const output = [newColumn("id", bigintType, false)];
  return tableOf({
    kind: "range",
    children: [],
    output,
    start,
    end,
    step,
    partitions: partitions === undefined ? undefined : Number(partitions),
  });
}

const lackedTableFunctions = new Set(["collations", "sql_keywords", "python_worker_logs"]);

export function bindTableFunction({ call }: Query & { kind: "tableFunction" }, env: Environment): Table {
  const scope: Scope = { env, clause: "FROM", input: noColumns };
  const own = env.lookups.userFunction(call.name);
  if (own && "body" in own) return bindSqlTableFunction(own, call, scope);
  const name = builtInName(call.name) ?? "";
  if (name === "range") return bindRange(call, scope);
  if (kindOfCall(call, scope) !== "generator") {
    if (lackedTableFunctions.has(name)) throw notSupported(`the table function ${name}`);
    if (own || functionLibrary.kindOf(name)) {
      throw new SqlError("NOT_A_TABLE_FUNCTION", `${quoted(call.name)} gives a value, so it cannot stand in FROM.`);
    }
    const known = ["range", ...functionLibrary.names().filter((each) => functionLibrary.kindOf(each) === "generator")];
    const message = `There is no table function named ${quoted(call.name)}.${suggestion(call.name[call.name.length - 1], known)}`;
    throw new SqlError("UNRESOLVABLE_TABLE_VALUED_FUNCTION", message);
  }
  const generator = bindGenerator(call, scope);
  const { outer } = generator;
  const generated = generatedColumns(generator, undefined, outer);
  return tableOf(node({ kind: "generate", children: [oneRow().plan], generator: generator.call, generated, outer }));
}
