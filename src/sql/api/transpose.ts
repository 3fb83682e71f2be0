import { requireField } from "../commands/finding.js";
import { currentAction } from "../commands/session-state.js";
import { widestType } from "../functions/coercion.js";
import { ascending, intTerm, nameTerm, operator, selectFrom } from "../syntax/build.js";
import type { Query, Term } from "../syntax/tree.js";
import { type DataType, stringType, structType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { Column, type ColumnOrName, termOf } from "./column.js";
import type { DataFrame } from "./data-frame.js";
import { later, localQuery } from "./row-sources.js";

const mostColumns = 500;

function cast(term: Term, type: DataType): Term {
  return { kind: "cast", term, type, isTry: false };
}

/** The values of the index column, in order, name the new columns. Rows where it is null are left out. */
export function transposed<T>(frame: DataFrame<T>, indexColumn: ColumnOrName | undefined): Query {
  const { state, query } = frame;
  const term = indexColumn instanceof Column ? termOf(indexColumn) : undefined;
  if (term && term.kind !== "name")
    throw new SqlError(
      "TRANSPOSE_INVALID_INDEX_COLUMN",
      "The index must be a plain column. Make it with withColumn() first.",
    );
  const action = currentAction();
  return later(async () => {
    const { fields } = await state.schema(query);
    const indexName = term
      ? (await state.schema(selectFrom(query, [term]))).fields[0].name
      : (indexColumn as string | undefined);
    const name = indexName === undefined ? fields[0]?.name : requireField(state, fields, indexName).name;
    const others = fields.filter((field) => field.name !== name);
    const types = others.map((field) => field.type);
    const hasText = types.map(({ kind }) => kind === "string");
    const type = types.length === 0 ? stringType : new Set(hasText).size === 1 && widestType(types, state.dialect());
    if (!type)
      throw new SqlError("TRANSPOSE_NO_LEAST_COMMON_TYPE", "The columns must have a type in common. Cast them first.");
    const index = nameTerm(name);
    const present: Query = { kind: "filter", input: query, condition: operator("isnotnull", [index]) };
    const input: Query = { kind: "sort", input: present, orders: [ascending(index)], global: true };
    const items = [cast(index, stringType), ...others.map((field) => cast(nameTerm(field.name), type))];
    const { rows } = await state.collect(
      selectFrom({ kind: "limit", input, count: intTerm(mostColumns + 1) }, items),
      action,
    );
    if (rows.length > mostColumns)
      throw new SqlError("TRANSPOSE_EXCEED_ROW_LIMIT", `transpose takes at most ${mostColumns} rows.`);
    const columns = rows.map(([value]) => ({ name: value as string, type, nullable: true }));
    return localQuery(state.sc, {
      schema: structType([{ name: "key", type: stringType, nullable: false }, ...columns]),
      rows: others.map((field, at) => [field.name, ...rows.map((row) => row[at + 1])]),
    });
  });
}
