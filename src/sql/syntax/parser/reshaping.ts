import { nameTerm } from "../build.js";
import type { Query, Term } from "../tree.js";
import { callArguments, namedTerm } from "./calls.js";
import type { Cursor } from "./cursor.js";
import { isBareAlias, isBareTableAlias } from "./lookahead.js";

// The clauses that follow a table and change its shape: TABLESAMPLE, PIVOT, UNPIVOT and LATERAL VIEW.

function sampledFraction(c: Cursor): number | Term {
  const from = c.index;
  if (c.at(")")) throw c.error("_LEGACY_ERROR_TEMP_0014", "Say how much to sample, as in 10 PERCENT.");
  const refused = (what: string): Error =>
    c.error("_LEGACY_ERROR_TEMP_0015", `TABLESAMPLE cannot sample by ${what}. Use PERCENT or ROWS.`, from);
  if (/^\d+[BKMG]$/.test(c.key())) throw refused("bytes");
  if (c.take("BUCKET")) {
    const share = c.integer();
    c.expect("OUT", "OF");
    const fraction = share / c.integer();
    if (c.at("ON")) throw refused("the buckets of a column");
    return fraction;
  }
  if (c.key(c.at("-") ? 2 : 1) === "PERCENT") {
    const percent = (c.take("-") ? -1 : 1) * (c.at("?") ? c.integer() : Number(c.next().text));
    c.expect("PERCENT");
    return percent / 100;
  }
  if (c.at(":") && c.key(2) === "PERCENT") {
    const percent = c.integer();
    c.expect("PERCENT");
    return percent / 100;
  }
  const rows = c.grammar.term(c);
  if (!c.take("ROWS")) throw c.error("_LEGACY_ERROR_TEMP_0016", "Follow the size with PERCENT or ROWS.", from);
  return rows;
}

/** Reads a TABLESAMPLE clause, if there is one, to be applied once the alias after it has been read. */
export function sampleClause(c: Cursor): (input: Query) => Query {
  const from = c.index;
  if (!c.at("TABLESAMPLE") || !(c.key(1) === "(" || c.key(1) === "BERNOULLI")) return (input) => input;
  c.next();
  c.take("BERNOULLI");
  const size = c.bracketed(() => sampledFraction(c));
  const seed = c.take("REPEATABLE") ? c.bracketed(() => c.integer()) : undefined;
  const origin = c.since(from);
  if (typeof size !== "number") return (input) => ({ kind: "limit", input, count: size, origin });
  if (!(size >= 0 && size <= 1)) throw c.error("_LEGACY_ERROR_TEMP_0064", "A sample is 0 to 100 percent.", from);
  return (input) => ({ kind: "sample", input, lower: 0, upper: size, withReplacement: false, seed, origin });
}

function oneOrSeveral<T>(c: Cursor, item: () => T): T[] {
  return c.at("(") ? c.bracketedList(item) : [item()];
}

function pivot(c: Cursor, input: Query): Query {
  const aggregates = c.list(() => namedTerm(c));
  c.expect("FOR");
  const on = oneOrSeveral(c, () => nameTerm(c.identifier()));
  c.expect("IN");
  return { kind: "pivot", input, on, values: c.bracketedList(() => namedTerm(c)), aggregates };
}

function unpivot(c: Cursor, input: Query, includeNulls: boolean): Query {
  const isSeveral = c.at("(");
  const valueColumns = oneOrSeveral(c, () => c.identifier());
  c.expect("FOR");
  const nameColumn = c.identifier();
  c.expect("IN");
  const column = (): Term => {
    const from = c.index;
    return { kind: "name", parts: c.name(), origin: c.since(from) };
  };
  const sets = c.bracketedList(() => {
    const terms = isSeveral ? c.bracketedList(column) : [column()];
    return { terms, alias: c.take("AS") || c.isName() ? c.identifier() : undefined };
  });
  return { kind: "unpivot", input, sets, nameColumn, valueColumns, includeNulls };
}

/** Undefined if neither PIVOT nor UNPIVOT comes next. */
export function pivotClause(c: Cursor, input: Query): Query | undefined {
  const from = c.index;
  const word = c.takeOneOf("PIVOT", "UNPIVOT");
  if (!word) return undefined;
  const includeNulls = c.take("INCLUDE", "NULLS");
  if (!includeNulls) c.take("EXCLUDE", "NULLS");
  const query = {
    ...c.bracketed(() => (word === "PIVOT" ? pivot(c, input) : unpivot(c, input, includeNulls))),
    origin: c.since(from),
  };
  return c.take("AS") || isBareTableAlias(c) ? { kind: "alias", input: query, name: c.identifier() } : query;
}

export function lateralViews(c: Cursor, table: Query): Query {
  let input = table;
  for (let from = c.index; c.take("LATERAL", "VIEW"); from = c.index) {
    c.link();
    const outer = c.take("OUTER");
    const start = c.index;
    const functionName = c.name();
    c.expect("(");
    const generator: Term = { kind: "call", name: functionName, ...callArguments(c), origin: c.since(start) };
    const name = c.identifier();
    const columns = c.take("AS") || isBareAlias(c) ? c.list(() => c.identifier()) : [];
    input = { kind: "lateralView", input, generator, outer, name, columns, origin: c.since(from) };
  }
  return input;
}
