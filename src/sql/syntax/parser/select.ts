import { notSupported } from "../../types/errors.js";
import { joined } from "../build.js";
import type { Grouping, Hint, Query, Select, Term } from "../tree.js";
import { namedTerm } from "./calls.js";
import type { Cursor } from "./cursor.js";
import { endsItem, isBracketedQuery, startsClause } from "./lookahead.js";
import { primary } from "./primaries.js";
import { fromList } from "./relations.js";
import { lateralViews } from "./reshaping.js";
import { windowClause } from "./windows.js";

function hints(c: Cursor): Hint[] {
  const found: Hint[] = [];
  while (c.take("/*+")) {
    do {
      if (c.at("IDENTIFIER", "(")) throw c.unexpected("the name of a hint");
      found.push({ name: c.identifier(), args: c.at("(") ? c.bracketedList(() => primary(c)) : [] });
      c.take(",");
    } while (!c.take("*/"));
  }
  return found;
}

export function selectItems(c: Cursor): Term[] {
  const { inSelectList } = c;
  c.inSelectList = true;
  const items = c.list(() => {
    if (c.key(-1) === "," && c.at("FROM") && !endsItem(c, 1) && c.key(1) !== "AS") {
      throw c.error("TRAILING_COMMA_IN_SELECT", "Remove the comma before FROM.", c.index - 1);
    }
    return namedTerm(c);
  });
  c.inSelectList = inSelectList;
  return items;
}

/** From SELECT to the end of its items. */
export function selectHead(c: Cursor): Select {
  const from = c.index;
  c.expect("SELECT");
  const given = hints(c);
  if (c.at("TRANSFORM", "(") && ["USING", "ROW", "RECORDWRITER"].includes(c.key(c.pastBrackets(1)))) {
    throw notSupported("SELECT TRANSFORM. Use a function from udf()", c.since(from));
  }
  const distinct = !endsItem(c, 1) && c.takeOneOf("DISTINCT", "ALL") === "DISTINCT";
  return { kind: "select", items: selectItems(c), distinct, hints: given.length > 0 ? given : undefined };
}

type Sets = (readonly Term[])[];
const mostGroupingSets = 4096;

function groupingSet(c: Cursor): Term[] {
  const isList = c.at("(") && !isBracketedQuery(c) && [",", ")"].includes(c.key(c.pastBrackets(0)));
  return isList ? c.bracketedList(() => c.grammar.term(c), true) : [c.grammar.term(c)];
}

function expanded(c: Cursor, grouping: Grouping): Sets {
  if (grouping.kind === "term") return [[grouping.term]];
  const { kind, sets } = grouping;
  if (kind === "sets") return [...sets];
  if (kind === "rollup") return [...sets.map((_, dropped) => sets.slice(0, sets.length - dropped).flat()), []];
  if (2 ** sets.length > mostGroupingSets)
    throw notSupported(`more than ${mostGroupingSets} grouping sets`, c.since(c.index));
  let subsets: Sets = [[]];
  for (const set of sets.toReversed()) subsets = [...subsets.map((rest) => [...set, ...rest]), ...subsets];
  return subsets;
}

function analyticGrouping(c: Cursor): Grouping | undefined {
  const from = c.index;
  if (c.take("GROUPING", "SETS")) {
    const elements = c.bracketedList(() => {
      const inner = c.nested(() => analyticGrouping(c));
      return inner ? expanded(c, inner) : [groupingSet(c)];
    });
    return { kind: "sets", sets: elements.flat() };
  }
  const word = c.key(1) === "(" ? c.takeOneOf("ROLLUP", "CUBE") : undefined;
  if (!word) return undefined;
  const sets = c.bracketedList(() => groupingSet(c));
  if (sets.some((set) => set.length === 0))
    throw c.error("_LEGACY_ERROR_TEMP_0051", `${word} cannot hold an empty set.`, from);
  return { kind: word === "CUBE" ? "cube" : "rollup", sets };
}

function groupBy(c: Cursor): Select["groupBy"] {
  if (c.at("ALL") && (c.peek(1).kind === "end" || c.key(1) === ")" || c.key(1) === "|>" || startsClause(c, 1))) {
    c.next();
    return "all";
  }
  const groupings = c.list((): Grouping => analyticGrouping(c) ?? { kind: "term", term: c.grammar.term(c) });
  const keys = groupings.flatMap((grouping) => (grouping.kind === "term" ? [grouping.term] : []));
  if (keys.length < groupings.length) return groupings;
  if (c.take("WITH", "ROLLUP")) return [{ kind: "rollup", sets: keys.map((key) => [key]) }];
  if (c.take("WITH", "CUBE")) return [{ kind: "cube", sets: keys.map((key) => [key]) }];
  if (!c.at("GROUPING", "SETS")) return groupings;
  return [{ kind: "sets", sets: expanded(c, analyticGrouping(c) as Grouping), keys }];
}

/** A whole SELECT. `table` is given when FROM came first. */
export function select(c: Cursor, table?: Query): Query {
  const start = c.index;
  const head = selectHead(c);
  const from = table ? lateralViews(c, table) : c.take("FROM") ? fromList(c) : undefined;
  const input = from ?? (c.at("LATERAL", "VIEW") ? lateralViews(c, { kind: "values", rows: [[]] }) : undefined);
  let where = c.take("WHERE") ? c.grammar.term(c) : undefined;
  const groups = c.take("GROUP", "BY") ? groupBy(c) : undefined;
  let having = c.take("HAVING") ? c.grammar.term(c) : undefined;
  if (having && !groups && c.flag("spark.sql.legacy.parser.havingWithoutGroupByAsWhere")) {
    [where, having] = [joined("and", where ? [where, having] : [having]), undefined];
  }
  const windows = windowClause(c);
  const qualify = c.take("QUALIFY") ? c.grammar.term(c) : undefined;
  return { ...head, from: input, where, groupBy: groups, having, windows, qualify, origin: c.since(start) };
}
