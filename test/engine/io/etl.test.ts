import { readdir, readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { etlExample, etlInput, etlOutput, etlSummary, readEtlOutput } from "../../support/etl.js";
import { folderWith } from "../../support/formats.js";
import { spindle, succeeded } from "../../support/submit.js";

test("the ETL example replaces its earlier output with a folder for each day", async () => {
  const cwd = folderWith({ ...etlInput, "visits/day=2023-12-31/part-00000.json": "{}" });
  const args = ["submit", "--master", "local[2]", etlExample, "logs", "users.csv", "visits"];
  expect((await succeeded(spindle(args, { cwd }))).stdout).toBe(etlSummary);
  expect(await readEtlOutput({ list: readdir, read: readFile }, `${cwd}/visits`)).toEqual(etlOutput);
});
