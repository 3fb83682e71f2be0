import fc from "fast-check";
import { expect, test } from "vitest";
import { parseStatement, parseTerm, splitStatements } from "../../../src/sql/syntax/parser/index.js";
import { SqlError } from "../../../src/sql/types/errors.js";

// Spark's golden files judge the grammar, in test/extended/sql. These are the limits and what those files cannot show.

function outline(term): string {
  if (term.kind === "call") return `(${[term.name, ...term.args.map(outline)].join(" ")})`;
  return term.kind === "name" ? term.parts.join(".") : String(term.value);
}

test.each([
  ["a or not b = c + d * -e and f", "(or a (and (not (= b (+ c (* d (negative e))))) f))"],
  ["a | b ^ c & d << 1 >>> 2", "(| a (^ b (& c (>>> (<< d 1) 2))))"],
  ["a - 1 - -2147483648", "(- (- a 1) -2147483648)"],
  ["a not between b and c and d", "(and (not (between a b c)) d)"],
  ["'it''s' \"\\u0041\" r'\\n'", "it'sA\\n"],
])("%s", (text, expected) => {
  expect(outline(parseTerm(text))).toBe(expected);
});

test("an error points at its place", () => {
  expect(() => parseStatement("select 1,\n  2 +* )")).toThrow("line 2, column 8:\n    2 +* )\n         ^");
});

test.each([
  ["brackets", `select ${"(".repeat(100_000)}1`],
  ["signs", `select ${"- ".repeat(100_000)}a`],
  ["negations", `select ${"not ".repeat(100_000)}a`],
  ["cases", `select ${"case when ".repeat(50_000)}`],
  ["types", `select cast(1 as ${"array<".repeat(50_000)}`],
  ["sums", `select a${" + a".repeat(1001)}`],
  ["unions", `select 1${" union select 1".repeat(1001)}`],
  ["characters", `select '${"x".repeat(4_000_000)}'`],
])("too many %s are refused", (_, text) => {
  expect(() => parseStatement(text)).toThrow("FAILED_TO_PARSE_TOO_COMPLEX");
});

test("long lists and conditions are taken, and brackets cause no backtracking", () => {
  expect(
    parseStatement(`select 1 where a = 0${" or a = 1".repeat(5000)} and a in (0${", 1 + 1".repeat(5000)})`).kind,
  ).toBe("query");
  expect(parseStatement(`select ${"((select ".repeat(60)}1${") + 1)".repeat(60)}`).kind).toBe("query");
});

test("any run of tokens parses or gives an SQL error", () => {
  const words =
    "select from where ( ) , . a `b` 'c' 1 1e * - as join on case when end interval day create table insert into values with over ? : |> [ ] < > set ; in not identifier".split(
      " ",
    );
  const texts = fc.array(fc.constantFrom(...words), { maxLength: 12 }).map((tokens) => tokens.join(" "));
  const isHandled = (start: string, text: string) => {
    try {
      return Boolean(parseStatement(`${start} ${text}`));
    } catch (error) {
      return error instanceof SqlError;
    }
  };
  fc.assert(
    fc.property(fc.constantFrom("select", "select * from", "create table t", "alter table t", ""), texts, isHandled),
    { seed: 1, numRuns: 3000 },
  );
});

test("a script is cut only at semicolons outside quotes and comments", () => {
  expect(splitStatements("select ';' /* ; */; -- ;\n; select `;`; select 'open;")).toEqual({
    statements: ["select ';' /* ; */", "select `;`"],
    rest: "select 'open;",
  });
});
