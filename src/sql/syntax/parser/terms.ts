import { booleanTerm, joined, operator, textTerm } from "../build.js";
import type { Term } from "../tree.js";
import type { Cursor } from "./cursor.js";
import { endsItem, isBracketedQuery, isPipe } from "./lookahead.js";
import { isNumber, primary } from "./primaries.js";

const comparisons = ["=", "==", "<=>", "<>", "!=", "<", "<=", ">", ">=", "!>", "!<"];
/** From the loosest to the tightest. All group to the left. */
const levels = [comparisons, ["|"], ["^"], ["&"], ["<<", ">>", ">>>"], ["+", "-", "||"], ["*", "/", "%", "DIV"]];
const bindingPower = new Map(levels.flatMap((symbols, level) => symbols.map((symbol) => [symbol, level + 1])));
const functionNames: Readonly<Record<string, string>> = {
  "==": "=",
  "!>": "<=",
  "!<": ">=",
  "||": "concat",
  DIV: "div",
};
const signs: Readonly<Record<string, string>> = { "-": "negative", "+": "positive", "~": "~" };

/** The next operator, with `>` tokens that touch taken as a shift. */
function nextOperator(c: Cursor): string {
  if (isPipe(c) || (c.at("DIV") && endsItem(c, 1))) return "";
  let symbol = c.key();
  while (
    /^>>?$/.test(symbol) &&
    c.key(symbol.length) === ">" &&
    c.peek(symbol.length).start === c.peek(symbol.length - 1).end
  ) {
    symbol += ">";
  }
  return symbol;
}

function signed(c: Cursor): Term {
  const from = c.index;
  if (!signs[c.key()] || isNumber(c)) return primary(c);
  return operator(signs[c.next().key], [c.nested(() => signed(c))], c.since(from));
}

function binary(c: Cursor, least: number): Term {
  const from = c.index;
  let left = signed(c);
  for (;;) {
    const symbol = nextOperator(c);
    const power = bindingPower.get(symbol) ?? 0;
    if (power < least) return left;
    c.link();
    c.index += symbol.startsWith(">>") ? symbol.length : 1;
    const args = [left, binary(c, power + 1)];
    const origin = c.since(from);
    if (symbol === "<>" || symbol === "!=") left = operator("not", [operator("=", args, origin)], origin);
    else left = operator(functionNames[symbol] ?? symbol, args, origin);
  }
}

export function value(c: Cursor): Term {
  return c.nested(() => binary(c, 1));
}

function takeNot(c: Cursor): boolean {
  if (c.at("!") && !c.flag("spark.sql.legacy.bangEqualsNot")) {
    throw c.error("SYNTAX_DISCONTINUED.BANG_EQUALS_NOT", "Write NOT here, in place of !.");
  }
  return c.takeOneOf("NOT", "!") !== undefined;
}

/** A test, and whether its result is to be turned round. */
type Test = [test: Term, isNegated: boolean];

function isTest(c: Cursor, left: Term): Test {
  const isNegated = takeNot(c);
  const word = c.expectOneOf("NULL", "TRUE", "FALSE", "UNKNOWN", "DISTINCT");
  if (word === "NULL" || word === "UNKNOWN") return [operator(isNegated ? "isnotnull" : "isnull", [left]), false];
  if (word !== "DISTINCT") return [operator("<=>", [left, booleanTerm(word === "TRUE")]), isNegated];
  c.expect("FROM");
  return [operator("<=>", [left, value(c)]), !isNegated];
}

function inTest(c: Cursor, left: Term): Term {
  if (c.at("(", ")")) throw c.error("INVALID_SQL_SYNTAX.EMPTY_IN_PREDICATE", "IN needs at least one value.");
  if (!isBracketedQuery(c)) return { kind: "in", term: left, list: c.bracketedList(() => term(c)) };
  const isRow = left.kind === "call" && left.name.length === 1 && left.name[0] === "struct";
  const terms = isRow ? left.args.map((arg) => (arg.kind === "alias" ? arg.term : arg)) : [left];
  return { kind: "inSubquery", terms, query: c.bracketed(() => c.grammar.query(c)) };
}

function likeTest(c: Cursor, left: Term, name: "like" | "ilike", isNegated: boolean): Test {
  const quantifier = c.key(1) === "(" ? c.takeOneOf("ANY", "SOME", "ALL") : undefined;
  if (quantifier) {
    if (c.at("(", ")")) throw c.error("_LEGACY_ERROR_TEMP_0064", "Give at least one pattern.");
    const patterns = c.bracketedList(() => term(c));
    const args = [left, ...patterns].map((arg) => (name === "ilike" ? operator("lower", [arg]) : arg));
    return [operator(`${isNegated ? "not" : ""}like${quantifier === "ALL" ? "all" : "any"}`, args), false];
  }
  const args = [left, value(c)];
  if (c.at("ESCAPE") && c.isString(1)) {
    const from = ++c.index;
    const character = c.string();
    if (character.length !== 1) throw c.error("INVALID_ESC", "ESCAPE takes exactly one character.", from);
    args.push(textTerm(character));
  }
  return [operator(name, args), isNegated];
}

const testWords = ["BETWEEN", "IN", "LIKE", "ILIKE", "RLIKE", "REGEXP"] as const;

function testOf(c: Cursor, left: Term): Test | undefined {
  if (endsItem(c, 1)) return undefined;
  if (c.take("IS")) return isTest(c, left);
  const isNegated = testWords.some((word) => c.key(1) === word) && takeNot(c);
  const word = c.takeOneOf(...testWords);
  if (!word) return undefined;
  if (word === "IN") return [inTest(c, left), isNegated];
  if (word === "LIKE" || word === "ILIKE") return likeTest(c, left, word === "LIKE" ? "like" : "ilike", isNegated);
  const first = value(c);
  if (word !== "BETWEEN") return [operator("rlike", [left, first]), isNegated];
  c.expect("AND");
  return [operator("between", [left, first, value(c)]), isNegated];
}

function predicate(c: Cursor): Term {
  const from = c.index;
  if (!endsItem(c, 1) && c.takeOneOf("NOT", "!")) return operator("not", [c.nested(() => predicate(c))], c.since(from));
  if (c.at("EXISTS") && isBracketedQuery(c, 1)) {
    c.next();
    return { kind: "subquery", form: "exists", query: c.bracketed(() => c.grammar.query(c)), origin: c.since(from) };
  }
  const left = binary(c, 1);
  const [test, isNegated] = testOf(c, left) ?? [];
  if (!test) return left;
  const origin = c.since(from);
  return isNegated ? operator("not", [{ ...test, origin }], origin) : { ...test, origin };
}

function connected(c: Cursor, word: "AND" | "OR", operand: () => Term): Term {
  const from = c.index;
  const operands = [c.unchained(operand)];
  while (c.at(word) && c.key(1) !== "," && c.take(word)) operands.push(c.unchained(operand));
  return operands.length === 1 ? operands[0] : joined(word === "AND" ? "and" : "or", operands, c.since(from));
}

export function term(c: Cursor): Term {
  return c.nested(() => connected(c, "OR", () => connected(c, "AND", () => predicate(c))));
}
