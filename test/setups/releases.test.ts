import { describe, expect, test } from "vitest";
import type { Plan, PlanInput } from "../../docker/cluster/plan.js";
import { simplePlan } from "../../docker/cluster/simple-profile.js";
import { spindle, succeeded } from "../support/submit.js";
import { deployModes, expectRightCounts, onYarn, submitWordCount } from "../support/word-count-job.js";
import { changeDaemons, testFilesIn, useCluster } from "./support.js";

/** Hadoop 2's Jersey needs the older of its two ASM jars, its JAXB predates Java 17, and its heartbeat takes no unit. */
function hadoop2Plan(input: PlanInput): Plan {
  const options = '-cp "$lib/asm-3.1.jar:$lib/*:$conf" -Dcom.sun.xml.bind.v2.bytecode.ClassTailor.noOptimize=true';
  const plan = changeDaemons(simplePlan(input), /./, ({ command }) => ({
    command: command.replace("hadoop_java", () => `hadoop_java ${options}`),
  }));
  return { ...plan, serverSite: { ...plan.serverSite, "dfs.heartbeat.interval": "1" } };
}

describe.each(["3.2.4", "2.10.2"])("Hadoop %s", (version) => {
  const clusterOf = useCluster(version, { version, plan: version.startsWith("2.") ? hadoop2Plan : simplePlan });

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
