import { expect, test } from "vitest";
import { fieldsReadBy } from "../../../../src/base/closures/index.js";

const fieldsOf = (source) => fieldsReadBy(new Function(`return ${source}`)())?.toSorted();

test.each([
  ["(r) => [r.a, r['b c'].d, r?.e.trim()]", ["a", "b c", "e"]],
  ["({ a, b: { c }, d = 1 }) => a + c + d", ["a", "b", "d"]],
  ["function (r) { const { a } = r; return () => a + r.b; }", ["a", "b"]],
  ["(r, fallback = r.a) => fallback", ["a"]],
  ["() => 1", []],
])("%s reads only %j", (source, fields) => expect(fieldsOf(source)).toEqual(fields));

test.each([
  "(r) => r",
  "(r) => ({ r })",
  "(r) => ({ ...r })",
  "(r) => r[key]",
  "(r) => (r ??= {}).a",
  "(r) => (r ||= {})",
  "(r) => other[r]",
  "(r) => 'a' in r",
  "(r) => r.hasOwnProperty('a')",
  "(r) => (r?.valueOf)()",
  "(r) => r?.valueOf()",
  "(r) => r.valueOf``",
  "(r) => eval('r')",
  "(r) => { const { a, ...rest } = r; return rest; }",
  "(r) => { let a; ({ a } = r); return a; }",
  "(r) => { for (const key in r) return key; }",
  "(r) => { const { [r.a]: b } = r; return b; }",
  "(r, all = r) => all",
  "({ [key]: a }) => a",
  "(r = {}) => r",
  "(...all) => all",
  "function () { return arguments[0]; }",
  "((r) => r).bind(null)",
  "Object.keys",
])("%s may read any field", (source) => expect(fieldsOf(source)).toBeUndefined());
