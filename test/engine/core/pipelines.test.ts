import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ownContext, tempFolder } from "../../support/context.js";
import { coveringPipelines, pipelines, runOnArrays, runOnSpindle } from "../../support/pipelines/pipelines.js";

const seed = Number(process.env.SPINDLE_TEST_SEED ?? 20_240_101);
const runs = Number(process.env.SPINDLE_TEST_RUNS ?? 60);
const forcedSpills = { "spark.shuffle.spill.numElementsForceSpillThreshold": 4 };

function checker(master, settings = {}) {
  const sc = ownContext(master, settings);
  sc.setCheckpointDir(tempFolder());
  return async (pipeline) => {
    expect(await runOnSpindle(sc, pipeline), `seed ${seed}: ${JSON.stringify(pipeline)}`).toEqual(
      runOnArrays(pipeline),
    );
  };
}

describe("random pipelines give what plain arrays give", () => {
  test.each([
    ["local[2]", {}],
    ["local-cluster[2,1,256]", {}],
    ["local[1]", forcedSpills],
  ])("on %s with %o", async (master, settings) => {
    const check = checker(master, settings);
    for (const pipeline of coveringPipelines(seed)) await check(pipeline);
    await fc.assert(fc.asyncProperty(pipelines(5), check), { seed, numRuns: runs });
  });

  test.each([
    ["no partitions", 0],
    ["only empty partitions", 2],
  ])("every operator copes with %s", async (_, slices) => {
    const check = checker("local[2]");
    const empty = { pairs: [], slices };
    for (const pipeline of coveringPipelines(seed)) {
      await check({ ...pipeline, source: empty });
      await check({ ...pipeline, source: empty, steps: pipeline.steps.map((step) => ({ ...step, other: empty })) });
    }
  });
});
