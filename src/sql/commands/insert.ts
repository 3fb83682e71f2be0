import { resolve } from "node:path";
import { fullName, partitionFields, type Table } from "../catalog/definitions.js";
import { formatOf, layoutOf } from "../catalog/layouts.js";
import { plainField } from "../catalog/table-files.js";
import { explicitCast, storeCast } from "../functions/coercion.js";
import { project } from "../plan/build.js";
import { type Expr, literal, newColumn } from "../plan/expression.js";
import type { Plan } from "../plan/plan.js";
import { nullTerm } from "../syntax/build.js";
import { parseTerm } from "../syntax/parser/index.js";
import type { StatementOf } from "../syntax/statement.js";
import type { Term } from "../syntax/tree.js";
import { type Field, stringType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { evaluate, isDefaultWord } from "./constants.js";
import { checkDistinct, findField, requireField, requireTable } from "./finding.js";
import { partitionsOf, type Wanted, wantedBy } from "./partitions.js";
import type { Handlers } from "./results.js";
import type { Action, SessionState } from "./session-state.js";
import { withDefaults } from "./variables.js";
import { writePlan, writeTable } from "./writing.js";

type Insert = StatementOf<"insert">;

export function defaultTerm(field: Field): Term {
  const text = field.metadata?.CURRENT_DEFAULT;
  const term = typeof text === "string" ? parseTerm(text) : nullTerm;
  return { kind: "cast", term, type: plainField(field).type, isTry: false };
}

/** Converts the values for each of the table's columns. */
export function storing(input: Plan, fields: readonly Field[], values: readonly Expr[], dialect: Dialect): Plan {
  const items = fields.map(({ name, type }, at) => {
    const expr = storeCast(values[at], type, dialect, `\`${name}\``);
    return { column: newColumn(name, expr.type, true), expr };
  });
  return project(input, items);
}

function checkCount(table: Table, given: number, needed: readonly Field[]): void {
  if (given === needed.length) return;
  const subclass = given > needed.length ? "TOO_MANY_DATA_COLUMNS" : "NOT_ENOUGH_DATA_COLUMNS";
  const detail = `${fullName(table)} takes ${needed.map(({ name }) => name).join(", ")}, but the query gives ${given} columns.`;
  throw new SqlError(`INSERT_COLUMN_ARITY_MISMATCH.${subclass}`, detail);
}

function listedColumns(
  state: SessionState,
  { columns }: Insert,
  all: readonly Field[],
  free: readonly Field[],
): readonly Field[] {
  if (!columns) return free;
  checkDistinct(state, columns);
  return columns.map((name) => {
    const field = requireField(state, all, name);
    if (free.includes(field)) return field;
    throw new SqlError(
      "STATIC_PARTITION_COLUMN_IN_INSERT_COLUMN_LIST",
      `${name} has its value from the PARTITION clause.`,
    );
  });
}

function columnsByName(state: SessionState, table: Table, plan: Plan, free: readonly Field[]): Field[] {
  checkDistinct(
    state,
    plan.output.map(({ name }) => name),
  );
  return plan.output.map(({ name }) => {
    const field = findField(state, free, name);
    if (field) return field;
    throw new SqlError(
      "INCOMPATIBLE_DATA_FOR_TABLE.EXTRA_COLUMNS",
      `${fullName(table)} takes no column named ${name}.`,
    );
  });
}

async function planInsert(
  state: SessionState,
  table: Table,
  insert: Insert,
  wanted: Wanted,
  dialect: Dialect,
  action: Action,
): Promise<Plan> {
  const { fields } = table.schema;
  const fixed = new Map(partitionFields(table).map((field, at) => [field, wanted[at]]));
  const free = fields.filter((field) => fixed.get(field) === undefined);
  const listed = listedColumns(state, insert, fields, free);
  const fill = (term: Term, place: number): Term =>
    isDefaultWord(term) && listed[place] ? defaultTerm(listed[place]) : term;
  // A DataFrame's query must stay the object that it is, since caches and views are known by it.
  const plan = await state.analyse(insert.origin ? withDefaults(insert.query, fill) : insert.query, dialect);
  const targets = insert.byName ? columnsByName(state, table, plan, free) : listed;
  checkCount(table, plan.output.length, targets);
  const values: Expr[] = [];
  for (const field of fields) {
    const text = fixed.get(field);
    if (targets.includes(field)) values.push(plan.output[targets.indexOf(field)]);
    else if (text !== undefined)
      values.push(explicitCast(literal(text, stringType), plainField(field).type, "ansi", dialect));
    else {
      const { value, type } = await evaluate(state, defaultTerm(field), action);
      values.push(literal(value, type));
    }
  }
  return storing(plan, fields, values, dialect);
}

export const insertCommands: Handlers<"insert" | "insertDirectory"> = {
  async insert(state, insert, action) {
    const table = await requireTable(state, insert.name, "INSERT");
    const wanted = await wantedBy(state, table, insert.partition ?? [], action);
    if (insert.ifNotExists && (await partitionsOf(state, table, wanted)).length > 0) return;
    const dialect = state.dialect();
    const plan = await planInsert(state, table, insert, wanted, dialect, action);
    await writeTable(
      state,
      table,
      { plan, dialect, wanted, overwrite: insert.overwrite, options: insert.options },
      action,
    );
  },

  async insertDirectory(state, { path: given, isLocal, provider, options = {}, hive = {}, query }, action) {
    const path = given ?? options.path;
    if (!path || (given && options.path))
      throw new SqlError("_LEGACY_ERROR_TEMP_0049", "Give the folder once, after DIRECTORY.");
    const stored = provider
      ? { format: provider, options }
      : formatOf({
          layout: layoutOf(hive),
          options: hive.serdeProperties ?? {},
          properties: {},
          database: "",
          name: path,
        } as Table);
    const dialect = state.dialect();
    const folder = isLocal && !path.startsWith("file:") ? `file://${resolve(path)}` : path;
    await writePlan(
      state,
      await state.analyse(query, dialect),
      { ...stored, path: folder, mode: "overwrite" },
      action,
      dialect,
    );
  },
};
