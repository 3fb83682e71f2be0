import { operator } from "../build.js";
import type { Edge, Ordering, Select, WindowSpec } from "../tree.js";
import type { Cursor } from "./cursor.js";

export function direction(c: Cursor): Omit<Ordering, "term"> {
  const ascending = c.takeOneOf("ASC", "DESC") !== "DESC";
  return { ascending, nullsFirst: c.take("NULLS") ? c.expectOneOf("FIRST", "LAST") === "FIRST" : ascending };
}

export function ordering(c: Cursor): Ordering {
  return { term: c.grammar.term(c), ...direction(c) };
}

function edge(c: Cursor): Edge {
  if (c.take("CURRENT", "ROW")) return "current";
  if (c.take("UNBOUNDED", "PRECEDING")) return "unboundedPreceding";
  if (c.take("UNBOUNDED", "FOLLOWING")) return "unboundedFollowing";
  const from = c.index;
  const offset = c.grammar.term(c);
  if (offset.kind === "name") throw c.error("_LEGACY_ERROR_TEMP_0064", "A frame's offset must be a constant.", from);
  return c.expectOneOf("PRECEDING", "FOLLOWING") === "PRECEDING"
    ? operator("negative", [offset], offset.origin)
    : offset;
}

function frame(c: Cursor): WindowSpec["frame"] {
  const unit = c.takeOneOf("ROWS", "RANGE")?.toLowerCase() as "rows" | "range" | undefined;
  if (!unit) return undefined;
  if (!c.take("BETWEEN")) return { unit, start: edge(c), end: "current" };
  const start = edge(c);
  c.expect("AND");
  return { unit, start, end: edge(c) };
}

export function windowSpec(c: Cursor): WindowSpec {
  if (!c.at("(")) return { name: c.identifier(), partitionBy: [], orderBy: [] };
  return c.bracketed(() => {
    if (c.isName() && c.key(1) === ")") return windowSpec(c);
    const isClustered = c.take("CLUSTER", "BY");
    const isPartitioned = isClustered || c.take("PARTITION", "BY") || c.take("DISTRIBUTE", "BY");
    const partitionBy = isPartitioned ? c.list(() => c.grammar.term(c)) : [];
    const isOrdered = !isClustered && (c.take("ORDER", "BY") || c.take("SORT", "BY"));
    return { partitionBy, orderBy: isOrdered ? c.list(() => ordering(c)) : [], frame: frame(c) };
  });
}

/** A window that only names another gets that one's definition. */
export function windowClause(c: Cursor): Select["windows"] {
  const from = c.index;
  if (!c.take("WINDOW")) return undefined;
  const windows = new Map<string, WindowSpec>();
  c.list(() => {
    const name = c.identifier();
    if (windows.has(name)) {
      throw c.error("INVALID_SQL_SYNTAX.REPETITIVE_WINDOW_DEFINITION", `The window ${name} is defined twice.`, from);
    }
    c.expect("AS");
    windows.set(name, windowSpec(c));
  });
  return [...windows].map(([name, spec]) => {
    const meant = spec.name === undefined ? spec : windows.get(spec.name);
    if (meant && meant.name === undefined) return [name, meant];
    const subclass = meant ? "INVALID_WINDOW_REFERENCE" : "UNRESOLVED_WINDOW_REFERENCE";
    throw c.error(`INVALID_SQL_SYNTAX.${subclass}`, `No window is defined as ${spec.name}.`, from);
  });
}
