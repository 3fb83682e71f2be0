import { notSupported } from "../../types/errors.js";
import { call, textTerm } from "../build.js";
import type { Name, Term } from "../tree.js";
import type { Cursor } from "./cursor.js";
import { dataType } from "./data-types.js";
import { wordSet } from "./keywords.js";
import { endsItem, isBareAlias } from "./lookahead.js";
import { ordering, windowSpec } from "./windows.js";

type Call = Term & { kind: "call" };

/** An expression with its alias, if it has one. */
export function namedTerm(c: Cursor): Term {
  const from = c.index;
  const term = c.grammar.term(c);
  const hasAs = c.at("AS") && !endsItem(c, 1) ? c.take("AS") : c.at("AS", "FROM") && endsItem(c, 2) && c.take("AS");
  if (!hasAs && !isBareAlias(c) && !(c.at("(") && term.kind === "call")) return term;
  return { kind: "alias", term, names: c.at("(") ? c.identifiers() : [c.identifier()], origin: c.since(from) };
}

/** Reads from after the opening bracket to after the closing one. */
export function callArguments(c: Cursor): Pick<Call, "args" | "keywords"> {
  const keywords: (string | undefined)[] = [];
  const argument = (): Term => {
    keywords.push(c.key(1) === "=>" ? c.identifier() : undefined);
    c.take("=>");
    if (c.at("TABLE") && (c.key(1) === "(" || c.isName(1))) throw notSupported("TABLE arguments", c.since(c.index));
    return c.grammar.term(c);
  };
  const args = c.at(")") ? [] : c.list(argument);
  c.expect(")");
  return keywords.some((keyword) => keyword !== undefined) ? { args, keywords } : { args };
}

function nullTreatment(c: Cursor): { ignoreNulls?: boolean } {
  return c.take("IGNORE", "NULLS") ? { ignoreNulls: true } : c.take("RESPECT", "NULLS") ? { ignoreNulls: false } : {};
}

/** Whether `word` stands in the brackets that come next, outside any inner ones. */
function bracketsHold(c: Cursor, ...words: string[]): boolean {
  const end = c.pastBrackets(0);
  for (let ahead = 1; ahead < end; ahead = c.key(ahead) === "(" ? c.pastBrackets(ahead) : ahead + 1) {
    if (words.includes(c.key(ahead)) && c.key(ahead - 1) !== "DISTINCT") return true;
  }
  return false;
}

function trimCall(c: Cursor): Term {
  const side = c.takeOneOf("BOTH", "LEADING", "TRAILING");
  const characters = c.at("FROM") ? [] : [c.grammar.value(c)];
  c.expect("FROM");
  return call(side === "LEADING" ? "ltrim" : side === "TRAILING" ? "rtrim" : "trim", [
    ...characters,
    c.grammar.value(c),
  ]);
}

/** Arguments that words separate. The last separator and its argument may be left out. */
function separated(c: Cursor, required: readonly string[][], optional: readonly string[] = []): Term[] {
  const args = [c.grammar.value(c)];
  for (const separators of required) {
    c.expectOneOf(...separators);
    args.push(c.grammar.value(c));
  }
  return c.takeOneOf(...optional) ? [...args, c.grammar.value(c)] : args;
}

const timeUnits = wordSet("YEAR QUARTER MONTH WEEK DAY DAYOFYEAR HOUR MINUTE SECOND MILLISECOND MICROSECOND");
const unitFunctions: Readonly<Record<string, string>> = {
  TIMESTAMPADD: "timestampadd",
  DATEADD: "timestampadd",
  DATE_ADD: "timestampadd",
  TIMESTAMPDIFF: "timestampdiff",
  DATEDIFF: "timestampdiff",
  DATE_DIFF: "timestampdiff",
  TIMEDIFF: "timestampdiff",
};

function unitCall(c: Cursor, name: string): Term | undefined {
  if (!(timeUnits.has(c.key(1)) || c.isQuotedString(1)) || c.key(2) !== ",") return undefined;
  const from = c.index + 1;
  c.expect("(");
  const first = c.grammar.term(c);
  c.expect(",");
  const rest = c.list(() => c.grammar.term(c));
  c.expect(")");
  if (rest.length !== 2) return call(c.tokens[from - 2].text, [first, ...rest]);
  if (first.kind === "name") return call(name, [textTerm(first.parts[0]), ...rest]);
  throw c.error("INVALID_PARAMETER_VALUE.DATETIME_UNIT", "Write the unit without quotes, as in DAY.", from);
}

/** The functions that have a syntax of their own. Undefined, with nothing read, for an ordinary call. */
function specialCall(c: Cursor, word: string): Term | undefined {
  const inside = (condition: boolean, rule: () => Term): Term | undefined =>
    condition ? c.bracketed(rule) : undefined;
  switch (word) {
    case "CAST":
    case "TRY_CAST":
      return inside(bracketsHold(c, "AS"), () => {
        const term = c.grammar.term(c);
        c.expect("AS");
        return { kind: "cast", term, type: dataType(c), isTry: word === "TRY_CAST" };
      });
    case "STRUCT":
      return call(
        "struct",
        c.bracketedList(() => namedTerm(c), true),
      );
    case "FIRST":
    case "LAST":
    case "ANY_VALUE":
      return inside(bracketsHold(c, "IGNORE"), () => ({
        ...call(word.toLowerCase(), [c.grammar.term(c)]),
        ...nullTreatment(c),
      }));
    case "POSITION":
      return inside(bracketsHold(c, "IN") && !bracketsHold(c, ","), () => call("locate", separated(c, [["IN"]])));
    case "EXTRACT":
      return inside(c.key(2) === "FROM" && c.isName(1), () => {
        const field = textTerm(c.identifier());
        c.expect("FROM");
        return call("extract", [field, c.grammar.value(c)]);
      });
    case "SUBSTR":
    case "SUBSTRING":
      return inside(bracketsHold(c, "FROM", "FOR"), () =>
        call("substring", separated(c, [["FROM", ","]], ["FOR", ","])),
      );
    case "TRIM":
      return inside(bracketsHold(c, "FROM"), () => trimCall(c));
    case "OVERLAY":
      return inside(bracketsHold(c, "PLACING"), () => call("overlay", separated(c, [["PLACING"], ["FROM"]], ["FOR"])));
    default:
      return unitFunctions[word] ? unitCall(c, unitFunctions[word]) : undefined;
  }
}

function ordinaryCall(c: Cursor, name: Name): Term {
  c.expect("(");
  const quantifier = endsItem(c, 1) ? undefined : c.takeOneOf("DISTINCT", "ALL");
  return { kind: "call", name, ...callArguments(c), ...(quantifier === "DISTINCT" && { distinct: true }) };
}

function withClauses(c: Cursor, term: Call): Call {
  let result = term;
  if (c.take("WITHIN", "GROUP", "(")) {
    c.expect("ORDER", "BY");
    result = { ...result, withinGroup: c.list(() => ordering(c)) };
    c.expect(")");
  }
  if (c.take("FILTER", "(", "WHERE")) {
    result = { ...result, filter: c.grammar.term(c) };
    c.expect(")");
  }
  return { ...result, ...nullTreatment(c) };
}

/** What follows a function's name, which started at `from`. */
export function functionCall(c: Cursor, name: Name, from: number): Term {
  const bare = (c.index === from + 1 && specialCall(c, c.tokens[from].key)) || ordinaryCall(c, name);
  const term = { ...(bare.kind === "call" ? withClauses(c, bare) : bare), origin: c.since(from) };
  if (term.kind !== "call" || !c.at("OVER") || endsItem(c, 1)) return term;
  c.expect("OVER");
  return { kind: "over", term, window: windowSpec(c), origin: c.since(from) };
}
