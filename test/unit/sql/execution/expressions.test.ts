import { expect, onTestFinished, test, vi } from "vitest";
import { analyse } from "../../../../src/sql/analysis/index.js";
import { valuesIn } from "../../../../src/sql/columns/view.js";
import { Compiler } from "../../../../src/sql/execution/expressions/compiler.js";
import { Predicate } from "../../../../src/sql/execution/expressions/predicate.js";
import { compileExpr, constantOf, isConstant } from "../../../../src/sql/functions/evaluate.js";
import { literal, rewriteExpr } from "../../../../src/sql/plan/expression.js";
import { parseQuery, parseSchema } from "../../../../src/sql/syntax/parser/index.js";
import { rowsOf, seeded } from "./random-columns.js";

const fields = {
  b: "boolean",
  c: "boolean",
  y: "tinyint",
  i: "int",
  j: "int",
  l: "bigint",
  m: "decimal(5,2)",
  w: "decimal(38,10)",
  d: "double",
  e: "double",
  f: "float",
  a: "date",
  s: "string",
  t: "string",
};
const schema = parseSchema(
  Object.entries(fields)
    .map((field) => field.join(" "))
    .join(", "),
);

const pairs = ["y y", "i j", "l i", "m m", "m i", "w m", "w w", "d e", "f f", "d m"].map((pair) => pair.split(" "));
const texts = [
  ...["+", "-", "*", "/", "%", "=", "<", "<=", ">", ">=", "<=>"].flatMap((sign) =>
    pairs.map(([x, y]) => `${x} ${sign} ${y}`),
  ),
  ...["y", "l", "m", "w", "d", "b"].flatMap((x) =>
    ["tinyint", "int", "bigint", "double", "decimal(4,1)", "decimal(20,4)"].map((type) => `cast(${x} as ${type})`),
  ),
  ...["y", "l", "m", "d"].flatMap((x) => [
    `-${x}`,
    `abs(${x})`,
    `${x} in (0, 1, null)`,
    `${x} in (0, 1, 2, 3, 4, 5, 6, 7, 15)`,
  ]),
  ...["=", "<", ">="].flatMap((sign) => [`s ${sign} t`, `s ${sign} 'ab'`, `'abc' ${sign} s`]),
  ...["a%", "%b", "%bc%", "a%b%d", "", "%", "ab", "a%a", "a_", "a\\\\%%", "%😀%"].map(
    (pattern) => `s like '${pattern}'`,
  ),
  ...["0, 2", "1, 1", "2, 100", "2", "-2, 1", "3, 0", "2, -1"].map((range) => `substring(s, ${range})`),
  ...`b and c; b or c; not b; b and (c or i > j); j <> 0 and i / j > 1; j = 0 or i % j = 0; i is null; s is not null
    i & j; l ^ i; year(a) * 100 + month(a) + day(a); coalesce(i, j, 5); coalesce(s, t); if(b, m, w); d in (0.0d, double('nan'))
    case when j = 0 then null when b then i / j else d end; case when b then 'x' when c then null else 'y' end
    case when s = '12' then cast(s as int) end; case when b then s when s = '12' then cast(cast(s as int) + 1 as string) end
    cast(s as int); try_cast(s as int) + i; s in ('a', 'abc', 'é'); s in ('a', null); length(s); upper(s); lower(concat(s, t))
    contains(s, 'bc'); startswith(s, 'ab'); endswith(s, ''); concat(s, '-', t); trim(s) = t; coalesce(s, 'none'); s <=> t
    (i + j) * (i + j) - (i + j); m * (1 - m) * (1 + m); named_struct('x', i).x + 1; try_add(i, j); i > 0 and i < 15 and s <> 'a'`.split(
    /\s*[;\n]\s*/,
  ),
];

async function bound(text, ansi) {
  const dialect = { ansi, caseSensitive: false, timeZone: "UTC", now: 0, settings: {} };
  const findTable = async () => ({ kind: "relation", name: ["t"], relation: { schema } });
  const { items, children } = await analyse(parseQuery(`select ${text} from t`), { dialect, findTable });
  const folded = (expr) => (isConstant(expr) ? literal(constantOf(expr), expr.type) : expr);
  return { expr: rewriteExpr(items[0].expr, folded), columns: children[0].output };
}

function outcomeOf(compute) {
  try {
    return compute();
  } catch (error) {
    if (!error.errorClass) throw error;
    return error.errorClass;
  }
}

test.each([true, false])("generated loops give what the kernels give row by row, with ANSI %s", async (ansi) => {
  const { table } = seeded(7);
  const tables = Array.from({ length: 10 }, (_, at) => table(Object.values(fields), at % 2 === 0 ? 2 : 16));
  for (const text of texts) {
    const { expr, columns } = await bound(text, ansi);
    const exactly = compileExpr(expr, columns);
    for (const [at, { chunk, rows, types }] of tables.entries()) {
      const evaluate = new Compiler(columns, [expr], { partitionId: 0 }).compile(expr);
      const expected = outcomeOf(() => rows.map((row) => exactly(row)));
      expect(
        outcomeOf(() => valuesIn(evaluate(chunk), expr.type, chunk.length)),
        `${text} on table ${at} of seed 7`,
      ).toEqual(expected);
      if (expr.type.kind !== "boolean" || typeof expected === "string") continue;
      const kept = new Predicate(expr, columns, { partitionId: 0 }).filter(chunk);
      expect(String(rowsOf(kept, types)), `where ${text} on table ${at}`).toBe(
        String(rows.filter((_, row) => expected[row])),
      );
    }
  }
});

test("generated code holds no literal", async () => {
  const { expr, columns } = await bound("case when s = 'secret' or i in (31337, 5) then i + 424242 end", true);
  const { chunk } = seeded(1).table(Object.values(fields), 4);
  const sources = [];
  vi.stubGlobal(
    "Function",
    new Proxy(Function, { construct: (target, args) => sources.push(args.join()) && new target(...args) }),
  );
  onTestFinished(() => vi.unstubAllGlobals());
  outcomeOf(() => new Compiler(columns, [expr], { partitionId: 0 }).compile(expr)(chunk));
  expect(sources.join()).toContain("constants[");
  expect(sources.join()).not.toMatch(/secret|31337|424242/);
});
