import { booleanTerm, call, nullTerm, textTerm } from "../build.js";
import type { Term } from "../tree.js";
import { functionCall, namedTerm } from "./calls.js";
import type { Cursor } from "./cursor.js";
import { collationName, dataType } from "./data-types.js";
import { bareFunctions } from "./keywords.js";
import { intervalLiteral, isInterval, literalTypeWords, numberLiteral, typedLiteral } from "./literals.js";
import { endsItem, isBracketedQuery, isQuery } from "./lookahead.js";

export function isNumber(c: Cursor): boolean {
  return c.peek(c.at("-") ? 1 : 0).kind === "number";
}

/** A literal or a parameter, if one comes next. */
export function constant(c: Cursor): Term | undefined {
  if (isNumber(c)) return numberLiteral(c);
  if (c.isParameter() && !c.isQuotedString(c.at("?") ? 1 : 2)) return c.parameter();
  if (c.isString()) return textTerm(c.string());
  if (c.key(1) !== "." && c.takeOneOf("NULL", "TRUE", "FALSE")) {
    return c.key(-1) === "NULL" ? nullTerm : booleanTerm(c.key(-1) === "TRUE");
  }
  if (isInterval(c)) return intervalLiteral(c);
  const isTyped = literalTypeWords.includes(c.key()) ? c.isString(1) : c.isName() && c.isQuotedString(1);
  return isTyped && !c.at("CASE") ? typedLiteral(c) : undefined;
}

function caseTerm(c: Cursor): Term {
  c.expect("CASE");
  const subject = c.at("WHEN") ? undefined : c.grammar.term(c);
  const branches: [Term, Term][] = [];
  do {
    c.expect("WHEN");
    const condition = c.grammar.term(c);
    c.expect("THEN");
    branches.push([condition, c.grammar.term(c)]);
  } while (c.at("WHEN"));
  const otherwise = c.take("ELSE") ? c.grammar.term(c) : undefined;
  c.expect("END");
  return { kind: "case", subject, branches, otherwise };
}

function lambda(c: Cursor): Term {
  const parameters = c.at("(") ? c.identifiers() : [c.identifier()];
  c.expect("->");
  return { kind: "lambda", parameters, body: c.grammar.term(c) };
}

function star(c: Cursor, target?: string[]): Term {
  c.expect("*");
  const except =
    c.at("EXCEPT", "(") && !isQuery(c, 2) && c.take("EXCEPT") ? c.bracketedList(() => c.name()) : undefined;
  return { kind: "star", target, except };
}

function inBrackets(c: Cursor): Term {
  if (isBracketedQuery(c)) return { kind: "subquery", form: "scalar", query: c.bracketed(() => c.grammar.query(c)) };
  const from = c.index;
  const items = c.bracketedList(() => namedTerm(c));
  if (items.length > 1) return { ...call("struct", items), operator: true };
  if (items[0].kind !== "alias") return items[0];
  throw c.error("PARSE_SYNTAX_ERROR", "Syntax error: an operator, a comma or a closing bracket is missing.", from);
}

function nameOrCall(c: Cursor): Term {
  const from = c.index;
  if (c.key(1) === "(" && ["FILTER", "LEFT", "RIGHT"].includes(c.key())) return functionCall(c, [c.next().text], from);
  if (c.enforcesReserved && (bareFunctions.has(c.key()) || c.at("CAST", "("))) {
    const name = c.next().text;
    return c.at("(") ? functionCall(c, [name], from) : call(name.toLowerCase(), []);
  }
  if (!c.isName()) throw c.unexpected("an expression");
  const parts = c.nameParts(true);
  // What follows a computed name is a field of it, and not more of the name.
  while (!(c.key(-1) === ")" && c.flag("spark.sql.legacy.identifierClause")) && c.take(".")) {
    if (c.at("*")) return star(c, parts);
    parts.push(...c.nameParts());
  }
  if (c.at("(")) return functionCall(c, parts, from);
  if (c.peek(-1).kind === "quoted" && c.inSelectList && c.flag("spark.sql.parser.quotedRegexColumnNames")) {
    const pattern = parts.at(-1) as string;
    if (/\W/.test(pattern))
      return { kind: "regex", pattern, target: parts.length > 1 ? parts.slice(0, -1) : undefined };
  }
  return { kind: "name", parts };
}

function atom(c: Cursor): Term {
  if (c.key(c.at("(") ? c.pastBrackets(0) : 1) === "->") return lambda(c);
  if (c.at("(")) return inBrackets(c);
  if (c.at("*")) return star(c);
  if (c.at("CASE") && !endsItem(c, 1) && !["AS", ".", "="].includes(c.key(1))) return caseTerm(c);
  return constant(c) ?? nameOrCall(c);
}

/** The path after the colon in `payload:items[0].id`. */
function variantPath(c: Cursor): string {
  // As in Spark, a dot between backticks still parts two fields. `['a.b']` names one.
  const fields = (): string => `['${c.nameParts()[0].replaceAll(".", "']['")}']`;
  let path = c.at("[") || c.at(".") ? "$" : `$${fields()}`;
  for (;;) {
    if (c.take(".")) path += fields();
    else if (c.take("[")) {
      path += c.isString() ? `['${c.string()}']` : `[${c.integer()}]`;
      c.expect("]");
    } else return path.replace(/\['(\w+)'\]/g, ".$1");
  }
}

/** Its column has the name of the last field in the path. */
function variantField(term: Term, path: string): Term {
  const field: Term = { ...call("variant_get", [term, textTerm(path)]), operator: true };
  const [, plain, bracketed] = [...path.matchAll(/\.(\w+)|\['([^']*)'\]/g)].at(-1) ?? [];
  return (plain ?? bracketed) ? { kind: "alias", term: field, names: [plain ?? bracketed] } : field;
}

function suffixed(c: Cursor, term: Term): Term | undefined {
  if (c.take("::")) return { kind: "cast", term, type: dataType(c), isTry: false };
  if (c.take(".")) return { kind: "extract", term, key: textTerm(c.nameParts()[0]), dotted: true };
  if (c.take(":")) return variantField(term, variantPath(c));
  if (c.at("COLLATE") && !endsItem(c, 1) && c.take("COLLATE"))
    return call("collate", [term, textTerm(collationName(c))]);
  if (!c.take("[")) return undefined;
  const key = c.grammar.value(c);
  c.expect("]");
  return { kind: "extract", term, key };
}

/** An operand with what binds tighter than any operator: `a.b`, `a[0]`, `a::int`. */
export function primary(c: Cursor): Term {
  const from = c.index;
  const placed = (term: Term): Term => (term.origin ? term : { ...term, origin: c.since(from) });
  let term = placed(atom(c));
  for (let next = suffixed(c, term); next; next = suffixed(c, term)) {
    c.link();
    term = placed(next);
  }
  return term;
}
