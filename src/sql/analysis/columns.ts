import { functionLibrary } from "../functions/index.js";
import { aggregate, named } from "../plan/build.js";
import { type Invocation, type Named, newColumn } from "../plan/expression.js";
import type { Query, Term } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import { checkComparable, distinct } from "./clauses.js";
import { dataFrameMatches, findIn } from "./names.js";
import { attributeOf, type Environment, scopeOver, type Table } from "./scope.js";
import { Block } from "./select.js";
import { fold, quoted, sameName, suggestion } from "./spelling.js";

// The steps of a DataFrame that add, rename or drop columns.

type Of<Kind> = Query & { kind: Kind };

export function bindWithColumns({ columns, pipe }: Of<"withColumns">, input: Table, env: Environment): Table {
  const { dialect } = env;
  if (new Set(columns.map(([name]) => fold(name, dialect))).size < columns.length) {
    throw new SqlError("COLUMN_ALREADY_EXISTS", "Each of the new columns needs a name of its own.");
  }
  const block = new Block(input, { pipe: pipe && "extend", items: columns.map(([, term]) => term) }, env);
  let attributes = [...input.attributes];
  for (const [name, term] of columns) {
    const inner = term.kind === "alias" ? term : { term };
    const [added] = block.items.bind({ ...inner, kind: "alias", names: [name] });
    const replaces = attributes.some((each) => sameName(each.name, name, dialect));
    if (replaces) attributes = attributes.map((each) => (sameName(each.name, name, dialect) ? added : each));
    else attributes.push(added);
  }
  for (const attribute of attributes) block.items.attributes.push(attribute);
  return block.finish();
}

export function bindRename({ names }: Of<"rename">, input: Table, { dialect }: Environment): Table {
  let { attributes } = input;
  for (const [from, to] of names) {
    attributes = attributes.map((each) => (sameName(each.name, from, dialect) ? attributeOf(each.column, to) : each));
  }
  return { plan: input.plan, attributes, beneath: input };
}

export function bindDrop({ columns }: Of<"drop">, input: Table, env: Environment): Table {
  const scope = scopeOver(input, "SELECT", env);
  const identitiesOf = (column: string | Term): number[] => {
    if (typeof column === "string") {
      return input.attributes.filter(({ name }) => sameName(name, column, env.dialect)).map(({ identity }) => identity);
    }
    if (column.kind !== "name") return [];
    const matches = column.from
      ? dataFrameMatches(column.from, column.parts, scope)
      : [findIn(scope.input, column.parts, env.dialect)];
    return matches.flatMap((match) => (match?.length === column.parts.length ? [match.attribute.identity] : []));
  };
  const dropped = new Set(columns.flatMap(identitiesOf));
  return {
    plan: input.plan,
    attributes: input.attributes.filter(({ identity }) => !dropped.has(identity)),
    beneath: input,
  };
}

export function bindDropDuplicates(
  { columns, withinWatermark }: Of<"dropDuplicates">,
  input: Table,
  { dialect }: Environment,
): Table {
  if (!columns) return distinct(input);
  const attributes = columns.flatMap((name) => {
    const found = input.attributes.filter((each) => sameName(each.name, name, dialect));
    if (found.length > 0) return found;
    const near = suggestion(
      name,
      input.attributes.map((each) => each.name),
    );
    throw new SqlError("UNRESOLVED_COLUMN_AMONG_FIELD_NAMES", `There is no column named ${quoted(name)}.${near}`);
  });
  checkComparable({ attributes }, "dropDuplicates");
  const keys = new Map(attributes.map(({ column }) => [column.id, named(column)]));
  if (keys.size === 0) keys.set(-1, named({ kind: "literal", value: 1, type: { kind: "int" }, nullable: false }));
  const firsts = new Map<number, Named<Invocation>>();
  const output = input.attributes.map((attribute) => {
    const { column } = attribute;
    if (keys.has(column.id)) return attribute;
    if (!firsts.has(column.id)) {
      const bound = functionLibrary.bind({ name: "first", args: [column], argNames: [column.name], dialect });
      const first = newColumn(column.name, column.type, column.nullable, column.metadata);
      firsts.set(column.id, { column: first, expr: (bound as { call: Invocation }).call });
    }
    return { ...attribute, column: (firsts.get(column.id) as Named<Invocation>).column };
  });
  const plan = aggregate(input.plan, [...keys.values()], [...firsts.values()]);
  return { plan: { ...plan, keepsFirst: withinWatermark ? "withinWatermark" : "always" }, attributes: output };
}
