import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach } from "vitest";
import { Settings } from "../../../../src/base/conf/settings.js";
import { emptyMetrics } from "../../../../src/base/task/metrics.js";
import { classes } from "../../base/values/arbitraries.js";

const cleanUps: (() => void)[] = [];
afterEach(() => {
  for (const cleanUp of cleanUps.splice(0).reverse()) cleanUp();
});

export function fakeTask({ limitBytes = 256 << 20, spillEvery = undefined, compress = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "spindle-shuffle-"));
  cleanUps.push(() => rmSync(folder, { recursive: true }));
  let files = 0;
  const memory = {
    limitBytes,
    reserved: 0,
    tryReserve(bytes: number) {
      if (memory.reserved + bytes > limitBytes) return false;
      memory.reserved += bytes;
      return true;
    },
    release(bytes: number) {
      memory.reserved -= bytes;
    },
  };
  return {
    settings: new Settings({
      "spark.shuffle.compress": String(compress),
      "spark.shuffle.spill.compress": String(compress),
      ...(spillEvery && { "spark.shuffle.spill.numElementsForceSpillThreshold": String(spillEvery) }),
    }),
    classes,
    metrics: emptyMetrics(),
    memory,
    scratchFile: () => join(folder, `scratch-${files++}`),
    filesLeft: () => readdirSync(folder),
    onEnd: (cleanUp: () => void) => cleanUps.push(cleanUp),
    poll() {},
  };
}
