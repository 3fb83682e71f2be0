import { afterAll, expect, test } from "vitest";
import { isExcused } from "./golden/excused.js";
import { goldenNames, readGolden } from "./golden/files.js";
import { readRecord } from "./golden/record.js";
import { Runner } from "./golden/runner.js";

const record = readRecord();
const runner = new Runner();
afterAll(() => runner.stop());

test.each(goldenNames())("%s", async (name) => {
  const file = readGolden(name);
  const outcomes = await runner.run(file);
  const faults = file.statements.flatMap(({ hash, sql, schema, output }, index) => {
    const { verdict, got } = outcomes[index];
    const isFault = verdict === "wrong" ? !isExcused(name, hash) : verdict !== "pass" && record.get(name)?.has(hash);
    return isFault ? [{ hash, sql, verdict, spark: `${schema}\n${output}`, got }] : [];
  });
  expect(faults).toEqual([]);
});

test("the statements that must pass are at least 85% of all", () => {
  const statements = goldenNames().flatMap((name) => readGolden(name).statements.map(({ hash }) => ({ name, hash })));
  const recorded = statements.filter(({ name, hash }) => record.get(name)?.has(hash));
  expect(recorded.length / statements.length).toBeGreaterThanOrEqual(0.85);
});
