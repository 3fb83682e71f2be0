import type { Query, Select, Term } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import { positionOf } from "./clauses.js";
import { bindWithColumns } from "./columns.js";
import { attributeNamed, unresolvedColumn } from "./names.js";
import { exposing } from "./rewriting.js";
import { type Environment, type Table, visibleOf } from "./scope.js";
import { Block, bindSelect } from "./select.js";

// The steps of `|>` that differ from their like in a SELECT or a DataFrame. Each sees only what the one before gives.

export function sealed(table: Table): Table {
  return { ...visibleOf(table), plan: table.plan };
}

/** A table's name still reaches the columns that a step has dropped or replaced. */
function keepingTables(result: Table, input: Table): Table {
  const kept = new Set(result.attributes.map(({ identity }) => identity));
  const lost = input.attributes.filter(({ identity, qualifier }) => qualifier.length > 0 && !kept.has(identity));
  const hidden = [...(input.hidden ?? []), ...lost];
  const plan = exposing(
    result.plan,
    hidden.map(({ column }) => column),
  );
  return { plan, attributes: result.attributes, hidden };
}

/** A number among the keys counts the columns of the input. */
function bindAggregate(query: Select, input: Table, env: Environment): Table {
  const keyCount = query.groupBy?.length ?? 0;
  const items = query.items.map((item, index): Term => {
    const position = index < keyCount ? positionOf(item, "groupByOrdinal", env) : undefined;
    if (position === undefined) return item;
    const attribute = input.attributes[position - 1];
    if (attribute) return { kind: "name", parts: [...attribute.qualifier, attribute.name] };
    const message = `GROUP BY ${position} is not among the ${input.attributes.length} columns.`;
    throw new SqlError("GROUP_BY_POS_OUT_OF_RANGE", message, item.origin);
  });
  const groupBy = items
    .slice(0, keyCount)
    .map((item) => ({ kind: "term", term: item.kind === "alias" ? item.term : item }) as const);
  const block = new Block(input, { groupBy }, env);
  for (const item of items) block.items.add(item);
  if (block.items.attributes.some(({ column }) => block.definitions.needs(column, "grouping", "window"))) {
    throw new SqlError(
      "UNSUPPORTED_FEATURE.PIPE_OPERATOR_AGGREGATE_UNSUPPORTED_CASE",
      "|> AGGREGATE takes no window function or grouping.",
    );
  }
  const plain = block.items.attributes
    .slice(keyCount)
    .find(({ column }) => !block.definitions.needs(column, "aggregate"));
  if (!plain) return block.finish(items);
  throw new SqlError(
    "PIPE_OPERATOR_AGGREGATE_EXPRESSION_CONTAINS_NO_AGGREGATE_FUNCTION",
    `${plain.name} has no aggregate. Move it to GROUP BY.`,
  );
}

export function bindPipedSelect(query: Query & Select, input: Table, env: Environment): Table {
  if (query.pipe === "aggregate") return sealed(bindAggregate(query, sealed(input), env));
  const result = bindSelect(query, sealed(input), env);
  return query.pipe === "extend" ? keepingTables(result, input) : sealed(result);
}

export function bindPipedSet(query: Query & { kind: "withColumns" }, input: Table, env: Environment): Table {
  for (const [name] of query.columns) {
    if (!attributeNamed(input, name, env.dialect)) throw unresolvedColumn([name], input.attributes);
  }
  return keepingTables(bindWithColumns(query, sealed(input), env), input);
}
