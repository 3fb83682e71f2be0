import { join } from "node:path";
import { PipelineModel } from "spindle/ml";
import { expect, test } from "vitest";
import { tempFolder } from "../../support/context.js";
import { churnOutput, customersCsv } from "../../support/customers.js";
import { spindle, succeeded, writeProgram } from "../../support/submit.js";

// No context is made in this process.

test("examples/churn-model.ts", async () => {
  const folder = tempFolder();
  const paths = [writeProgram(folder, customersCsv, "customers.csv"), join(folder, "model")];
  const { stdout } = await succeeded(spindle(["submit", "--master", "local[2]", "examples/churn-model.ts", ...paths]));
  expect(stdout).toBe(churnOutput);
});

test("a pipeline that an earlier release saved still predicts, also once it is saved again", async () => {
  const path = join(tempFolder(), "again");
  await (await PipelineModel.load("test/fixtures/pipeline-model")).save(path);
  const model = await PipelineModel.load(path);
  // A row of the Wisconsin breast cancer data, and the probability that Spark gives it with this model.
  const features =
    "12.45 15.7 82.57 477.1 0.1278 0.17 0.1578 0.08089 0.2087 0.07613 0.3345 0.8902 2.217 27.19 0.00751 0.03345 0.03672 0.01137 0.02165 0.005082 15.47 23.75 103.4 741.6 0.1791 0.5249 0.5355 0.1741 0.3985 0.1244"
      .split(" ")
      .map(Number);
  expect(model.transformRow({ features }).probability.get(0)).toBeCloseTo(0.8011990063782549, 6);
});
