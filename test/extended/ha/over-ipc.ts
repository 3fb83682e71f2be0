import { userInfo } from "node:os";
import { describe, expect, test, vi } from "vitest";
import type { HadoopCluster } from "../../../docker/cluster/cluster.js";
import { openResourceManager } from "../../../src/cluster/yarn/submit.js";
import { clusterFileSystems } from "../../support/hadoop.js";
import { spindle, succeeded, writeProgram, yarnApplication } from "../../support/submit.js";
import { expectRightCounts, onYarn, patiently, submitWordCount } from "../../support/word-count-job.js";

/** Needs the queue `reports` with the label `fast` on nodemanager2. */
export function testOverIpc(clusterOf: () => HadoopCluster) {
  describe("where the ResourceManager refuses REST", () => {
    const printed = async (...args: string[]) => (await succeeded(spindle(args, { cluster: clusterOf() }))).stdout;
    const application = async (id: string | undefined) =>
      yarnApplication(clusterOf(), id, await clusterOf().active("resourcemanager"));
    const connect = async (protocol: string) =>
      openResourceManager(await clusterFileSystems(clusterOf(), { "spindle.yarn.protocol": protocol }));

    async function failOverTo(site: Record<string, string>) {
      const cluster = clusterOf();
      const active = await cluster.active("resourcemanager");
      await cluster.restartDaemon(active.endsWith("1") ? "resourcemanager2" : "resourcemanager1", site);
      await cluster.stopDaemon(active);
      await vi.waitFor(async () => expect(await (await connect("rest")).nodes()).toHaveLength(2), patiently);
    }

    test("because it is turned off, a job goes over IPC, and is watched across a failover", async () => {
      const cluster = clusterOf();
      await failOverTo({ "yarn.webapp.enable-rest-app-submissions": "false" });
      await expect((await connect("rest")).newApplication()).rejects.toThrow("via REST is disabled");
      const settings = {
        "spark.yarn.queue": "reports",
        "spark.yarn.tags": "nightly",
        "spark.yarn.priority": "7",
        "spark.yarn.am.nodeLabelExpression": "fast",
        "spark.yarn.executor.nodeLabelExpression": "fast",
      };
      const job = submitWordCount(cluster, onYarn("cluster", settings), { held: true });
      await job.halfWay();
      const id = await job.applicationId();
      expect(await application(id)).toMatchObject({
        priority: 7,
        applicationTags: "nightly",
        amNodeLabelExpression: "fast",
      });

      const [rest, ipc] = [await connect("rest"), await connect("ipc")];
      const varying = {
        elapsedMs: expect.any(Number),
        containers: expect.any(Number),
        memoryMb: expect.any(Number),
        cores: expect.any(Number),
      };
      expect(await ipc.list({ applicationTypes: "SPINDLE", states: "RUNNING" })).toContainEqual({
        ...(await rest.report(id)),
        ...varying,
      });
      expect(await ipc.masterContainers(id)).toEqual(await rest.masterContainers(id));
      expect((await ipc.queues()).sort()).toEqual((await rest.queues()).sort());
      expect(await ipc.nodes()).toMatchObject(Array(2).fill({ host: "localhost", rack: "/default-rack" }));
      expect(await ipc.find("application_1_0001")).toBeUndefined();

      // With these, the web server takes every caller for dr.who.
      const filters = ["http.lib.StaticUserWebFilter", "security.HttpCrossOriginFilterInitializer"];
      await failOverTo({
        "hadoop.http.filter.initializers": filters.map((name) => `org.apache.hadoop.${name}`).join(),
      });
      job.release();
      await expectRightCounts(cluster, [job]);
    });

    test("because it takes us for another user, a job runs as the right one, and its output is read", async () => {
      const cluster = clusterOf();
      const program = writeProgram(cluster.folder, 'console.log("hello", process.env.USER);');
      const [own, proxied] = await Promise.all(
        [[], ["--proxy-user", "carol"]].map((flags) =>
          succeeded(spindle(["submit", ...onYarn("cluster"), ...flags, program], { cluster })),
        ),
      );
      expect(own.stdout).toBe(`hello ${userInfo().username}\n`);
      expect(proxied.stdout).toBe("hello carol\n");
      expect((await application(proxied.applicationId)).user).toBe("carol");
      const id = own.applicationId as string;
      expect(await printed("status", id)).toMatch(/^State +SUCCEEDED$/m);
      expect(await printed("logs", id)).toContain(own.stdout);
      expect(await printed("logs", id, "-c", "spindle.yarn.protocol=ipc")).toContain(own.stdout);
    });
  });
}
