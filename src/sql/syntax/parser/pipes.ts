import { everyColumn } from "../build.js";
import type { Query, Term } from "../tree.js";
import type { Cursor } from "./cursor.js";
import { organized } from "./organization.js";
import { joinClause } from "./relations.js";
import { pivotClause, sampleClause } from "./reshaping.js";
import { selectHead, selectItems } from "./select.js";
import { windowClause } from "./windows.js";

function assignments(c: Cursor, first: Query): Query {
  let input = first;
  c.list(() => {
    const from = c.index;
    const [name, ...rest] = c.name();
    if (rest.length > 0)
      throw c.error("_LEGACY_ERROR_TEMP_0035", "SET takes a column's name, without a table's.", from);
    c.expect("=");
    c.link();
    const columns = [[name, c.grammar.term(c)] as const];
    input = { kind: "withColumns", input, columns, pipe: "set", origin: c.since(from) };
  });
  return input;
}

/** The keys come first in the result. A number among them counts the columns of the input. */
function aggregate(c: Cursor, from: Query): Query {
  const start = c.index;
  const isBare = c.at("GROUP", "BY") || c.isAtEnd || c.at("|>") || c.at(")");
  const aggregates = isBare ? [] : selectItems(c);
  const isGrouped = c.take("GROUP", "BY");
  if (isBare && !isGrouped)
    throw c.error("_LEGACY_ERROR_TEMP_0035", "AGGREGATE needs aggregates or GROUP BY.", start - 1);
  const unsupported = (): Error =>
    c.error(
      "UNSUPPORTED_FEATURE.PIPE_OPERATOR_AGGREGATE_UNSUPPORTED_CASE",
      "Here, GROUP BY takes only expressions.",
      start,
    );
  if (isGrouped && (c.at("ALL") || c.at("ROLLUP", "(") || c.at("CUBE", "(") || c.at("GROUPING", "SETS")))
    throw unsupported();
  const keys: Term[] = isGrouped ? selectItems(c) : [];
  if (c.at("WITH") || c.at("SETS")) throw unsupported();
  const groupBy = keys.map((key) => ({ kind: "term", term: key.kind === "alias" ? key.term : key }) as const);
  return { kind: "select", items: [...keys, ...aggregates], from, groupBy, pipe: "aggregate" };
}

/** What follows `|>`, other than a set operation. */
export function pipeOperator(c: Cursor, input: Query): Query {
  const from = c.index;
  if (c.at("SELECT")) {
    const head = selectHead(c);
    const groupBy = c.take("GROUP", "BY")
      ? c.list(() => ({ kind: "term", term: c.grammar.term(c) }) as const)
      : undefined;
    return { ...head, from: input, groupBy, windows: windowClause(c), pipe: "select" };
  }
  if (c.take("EXTEND")) return { kind: "select", items: [everyColumn, ...selectItems(c)], from: input, pipe: "extend" };
  if (c.take("SET")) return assignments(c, input);
  if (c.take("DROP"))
    return { kind: "select", items: [{ kind: "star", except: c.list(() => c.name()) }], from: input, pipe: "extend" };
  if (c.take("AS")) return { kind: "alias", input, name: c.identifier() };
  if (c.take("AGGREGATE")) return aggregate(c, input);
  if (c.take("WHERE")) {
    const condition = c.grammar.term(c);
    if (c.at("WINDOW"))
      throw c.error("NOT_ALLOWED_IN_PIPE_OPERATOR_WHERE.WINDOW_CLAUSE", "WHERE takes no WINDOW clause.");
    return { kind: "filter", input, condition, pipe: "where" };
  }
  if (c.at("TABLESAMPLE")) return sampleClause(c)(input);
  const result = pivotClause(c, input) ?? joinClause(c, input);
  if (result && (c.at("PIVOT") || c.at("UNPIVOT")))
    throw c.error("NOT_ALLOWED_IN_FROM.UNPIVOT_WITH_PIVOT", "Put |> before this clause.");
  if (result) return result;
  if (c.at("WINDOW"))
    throw c.error("UNSUPPORTED_FEATURE.CLAUSE_WITH_PIPE_OPERATORS", "WINDOW cannot follow |> by itself.");
  // The sort must see only the columns that reach it, and not those of a SELECT before it.
  const arranged = organized(c, { kind: "select", items: [everyColumn], from: input, pipe: "extend" });
  if (c.index === from) throw c.unexpected("a pipe operator, such as SELECT or WHERE");
  const isLimited = arranged.kind === "limit";
  if (isLimited && arranged.input.kind !== "select") {
    throw c.error("MULTIPLE_QUERY_RESULT_CLAUSES_WITH_PIPE_OPERATORS", "Put |> between these clauses.", from);
  }
  return arranged;
}
