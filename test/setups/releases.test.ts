import { describe, expect, test } from "vitest";
import type { Plan, PlanInput } from "../../docker/cluster/plan.js";
import { securePlan } from "../../docker/cluster/secure-profile.js";
import { simplePlan } from "../../docker/cluster/simple-profile.js";
import { spindle, succeeded } from "../support/submit.js";
import { deployModes, expectRightCounts, onYarn, submitWordCount } from "../support/word-count-job.js";
import { changeDaemons, oldJaxbOption, testFilesIn, useCluster, withoutKms } from "./support.js";

/** Hadoop 2's Jersey needs the older of its two ASM jars and its heartbeat takes no unit. */
function hadoop2Plan(input: PlanInput): Plan {
  const options = `-cp "$lib/asm-3.1.jar:$lib/*:$conf" ${oldJaxbOption}`;
  const plan = changeDaemons(simplePlan(input), /./, ({ command }) => ({
    command: command.replace("hadoop_java", () => `hadoop_java ${options}`),
  }));
  return { ...plan, serverSite: { ...plan.serverSite, "dfs.heartbeat.interval": "1" } };
}

/** Before 3.3, Hadoop asks a class for the realm that Java 17 hides. */
function withKerberos(base: (input: PlanInput) => Plan) {
  const open = "--add-exports=java.security.jgss/sun.security.krb5=ALL-UNNAMED";
  return (input: PlanInput) => {
    const plan = withoutKms(securePlan(input, base));
    const daemons = changeDaemons(plan, /^(?!kdc)/, ({ command, firstRun }) => ({
      command: `export JAVA_TOOL_OPTIONS=${open}; ${command}`,
      firstRun: `export JAVA_TOOL_OPTIONS=${open}; ${firstRun}`,
    }));
    return { ...daemons, environment: { ...plan.environment, JAVA_TOOL_OPTIONS: open } };
  };
}

describe.each([
  ["3.2.4", "simple", simplePlan],
  ["3.2.4", "Kerberos", withKerberos(simplePlan)],
  ["2.10.2", "simple", hadoop2Plan],
  ["2.10.2", "Kerberos", withKerberos(hadoop2Plan)],
])("Hadoop %s with %s logins", (version, logins, plan) => {
  const clusterOf = useCluster(`${version}-${logins}`, { version, plan });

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
