import { describe, expect, test } from "vitest";
import { spindle, succeeded } from "../support/submit.js";
import { deployModes, expectRightCounts, onYarn, submitWordCount } from "../support/word-count-job.js";
import { testFilesIn, useCluster } from "./support.js";

describe.each(["3.2.4"])("Hadoop %s", (version) => {
  const clusterOf = useCluster(version, { version });

  testFilesIn("/tmp", clusterOf);

  test("word count runs in both deploy modes, and YARN lists it", async () => {
    const cluster = clusterOf();
    const jobs = deployModes.map((mode) => submitWordCount(cluster, onYarn(mode)));
    await expectRightCounts(cluster, jobs);
    for (const job of jobs) {
      const { stdout } = await succeeded(spindle(["status", "--json", await job.applicationId()], { cluster }));
      expect(JSON.parse(stdout)).toMatchObject({ name: job.name, finalStatus: "SUCCEEDED" });
    }
  });
});
