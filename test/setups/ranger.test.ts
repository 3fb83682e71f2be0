import { beforeAll, describe, expect, test, vi } from "vitest";
import { host, type Plan, type PlanInput } from "../../docker/cluster/plan.js";
import { simplePlan } from "../../docker/cluster/simple-profile.js";
import { mavenJarFolder } from "../../scripts/setup/maven.js";
import { spindle } from "../support/submit.js";
import { deployModes, expectRightCounts, fsShell, onYarn } from "../support/word-count-job.js";
import { changeDaemons, siteXml, testFilesIn, useCluster, wordCountInto } from "./support.js";

const accesses = ["read", "write", "execute"];

function policy(id: number, path: string, kind: string) {
  const item = { users: ["alice"], accesses: accesses.map((type) => ({ type, isAllowed: true })) };
  const resources = { path: { values: [path], isRecursive: true } };
  return { id, name: path, service: "site", isEnabled: true, resources, [kind]: [item] };
}

/** What the plugin keeps of Ranger's server, and uses while that is down. */
const policies = {
  serviceName: "site",
  policyVersion: 1,
  policies: [policy(1, "/granted", "policyItems"), policy(2, "/denied", "denyPolicyItems")],
  serviceDef: {
    name: "hdfs",
    options: { enableDenyAndExceptionsInPolicies: "true" },
    accessTypes: accesses.map((name) => ({ name })),
    resources: [
      {
        name: "path",
        level: 10,
        parent: "",
        recursiveSupported: true,
        matcher: "org.apache.ranger.plugin.resourcematcher.RangerPathResourceMatcher",
      },
    ],
  },
};

function rangerPlan(input: PlanInput): Plan {
  const artifacts = ["hdfs-plugin", "plugins-common", "plugins-audit", "plugins-cred"];
  const jars = mavenJarFolder(
    "ranger-1.2.0",
    [
      ...artifacts.map((name) => `org.apache.ranger:ranger-${name}:1.2.0`),
      "commons-lang:commons-lang:2.6",
      ...["core-asl", "mapper-asl", "jaxrs", "xc"].map((name) => `org.codehaus.jackson:jackson-${name}:1.9.13`),
      "com.sun.jersey:jersey-client:1.19.4",
    ],
    ["*:*"],
  );
  const withJars = (line: string) => line.replace("hadoop_java", () => `hadoop_java -cp "$lib/*:${jars}/*:$conf"`);
  return changeDaemons(simplePlan(input), /^namenode$/, ({ command, firstRun }) => ({
    command: withJars(command),
    firstRun: withJars(firstRun),
    site: {
      "dfs.namenode.inode.attributes.provider.class": "org.apache.ranger.authorization.hadoop.RangerHdfsAuthorizer",
    },
    files: {
      "hdfs_site.json": JSON.stringify(policies),
      "ranger-hdfs-audit.xml": siteXml({ "xasecure.audit.is.enabled": "false" }),
      "ranger-hdfs-security.xml": siteXml({
        "ranger.plugin.hdfs.service.name": "site",
        "ranger.plugin.hdfs.policy.cache.dir": "conf",
        "ranger.plugin.hdfs.policy.rest.url": `http://${host}:${input.nextPort()}`,
        "xasecure.add-hadoop-authorization": "true",
      }),
    },
  }));
}

describe("Ranger's plugin in the NameNode", () => {
  const clusterOf = useCluster("ranger", { version: "3.3", plan: rangerPlan }, async (cluster) => {
    await cluster.java(fsShell, "-Dfs.permissions.umask-mode=077", "-mkdir", "/granted");
    await cluster.java(fsShell, "-Dfs.permissions.umask-mode=000", "-mkdir", "/denied");
  });
  beforeAll(() => void vi.stubEnv("HADOOP_USER_NAME", "alice"));

  describe("in a folder that only a policy opens", () => testFilesIn("/granted", clusterOf));

  test("jobs write there, in both deploy modes", async () => {
    const jobs = deployModes.map((mode) => wordCountInto(clusterOf(), "/granted", onYarn(mode)));
    await expectRightCounts(clusterOf(), jobs);
    expect(await clusterOf().java(fsShell, "-stat", "%u", jobs[0].folder)).toBe("alice\n");
  });

  test("a policy's refusal names the path and the user", async () => {
    const { code, stderr } = await spindle(["fs", "mkdir", "/denied/new"], { cluster: clusterOf() });
    expect(stderr).toMatch(/Permission denied.*\/denied.*alice/);
    expect(code).toBe(1);
  });
});
