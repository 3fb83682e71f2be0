import { ascending } from "../build.js";
import type { Query } from "../tree.js";
import type { Cursor } from "./cursor.js";
import { ordering, windowClause } from "./windows.js";

function arranged(c: Cursor, input: Query): Query {
  const from = c.index;
  const orders = (word: string) => (c.take(word, "BY") ? c.list(() => ordering(c)) : undefined);
  const keys = (word: string) => (c.take(word, "BY") ? c.list(() => ascending(c.grammar.term(c))) : undefined);
  const [order, cluster, distribute, sort] = [orders("ORDER"), keys("CLUSTER"), keys("DISTRIBUTE"), orders("SORT")];
  if ([order, cluster, distribute ?? sort].filter(Boolean).length > 1) {
    const detail = "Of ORDER BY, CLUSTER BY, DISTRIBUTE BY and SORT BY, only the last two go together.";
    throw c.error("UNSUPPORTED_FEATURE.COMBINATION_QUERY_RESULT_CLAUSES", detail, from);
  }
  const spread = cluster ?? distribute;
  const sorted = order ?? cluster ?? sort;
  const origin = c.since(from);
  const query: Query = spread ? { kind: "repartition", input, method: "hash", keys: spread, origin } : input;
  return sorted ? { kind: "sort", input: query, orders: sorted, global: order !== undefined, origin } : query;
}

/** The clauses from ORDER BY to OFFSET. */
export function organized(c: Cursor, body: Query): Query {
  let input = arranged(c, body);
  const windows = windowClause(c);
  if (windows && input.kind === "sort" && input.input.kind === "select") {
    input = { ...input, input: { ...input.input, windows: [...(input.input.windows ?? []), ...windows] } };
  } else if (windows && input.kind === "select") input = { ...input, windows: [...(input.windows ?? []), ...windows] };
  const from = c.index;
  const count = c.take("LIMIT") && !c.take("ALL") ? c.grammar.term(c) : undefined;
  const isUnlimited = !count && c.index > from;
  const offset = c.take("OFFSET") ? c.grammar.term(c) : undefined;
  return count || offset || isUnlimited ? { kind: "limit", input, count, offset, origin: c.since(from) } : input;
}
