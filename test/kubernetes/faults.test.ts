import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { deferred } from "../../src/base/util/eventually.js";
import { succeeded } from "../support/submit.js";
import { startRelay } from "./relay.js";
import {
  admin,
  clusterFolder,
  clusterMode,
  conf,
  eventually,
  newTenant,
  pausingShuffle,
  program,
  shuffle,
  shuffleAnswer,
} from "./support.js";

const evict = (tenant, { metadata: { name } }) =>
  admin("POST", `${tenant.core}/pods/${name}/eviction`, {
    apiVersion: "policy/v1",
    kind: "Eviction",
    metadata: { name },
  });

async function expectFailure(tenant, run, message: RegExp) {
  const { code, stdout, stderr } = await run.ended;
  expect(stdout + stderr).toMatch(message);
  expect(stdout + stderr).not.toMatch(/may be left/);
  expect(code).toBe(1);
  await tenant.expectNothingLeft();
}

describe("eviction", () => {
  test("an evicted executor is replaced without blame, and its shuffle output is made again", async () => {
    const tenant = await newTenant();
    const run = tenant.submit(pausingShuffle, conf({ "spark.executor.maxNumFailures": 1 }));
    await run.printed(/paused/);
    await evict(tenant, (await tenant.running("executor"))[0]);
    await run.printed(/Lost executor 1\. Its pod was evicted/);
    tenant.resume();
    expect((await succeeded(run.ended)).stdout).toContain(shuffleAnswer);
    await tenant.expectNothingLeft();
  });

  test("an executor that fills a limited volume is evicted by its node, which is quoted", async () => {
    const tenant = await newTenant();
    const volume = "spark.kubernetes.executor.volumes.emptyDir.small";
    const settings = { [`${volume}.mount.path`]: "/small", [`${volume}.options.sizeLimit`]: "1Mi" };
    const source =
      program(`await sc.parallelize([1], 1).foreach(() => fs.writeFileSync("/small/a", Buffer.alloc(5e6, 1)));
      await pause();`);
    const run = tenant.submit(source, conf(settings));
    await run.printed(/Lost executor 1\. Its node evicted its pod\. Usage of EmptyDir volume "small" exceeds/);
    tenant.resume();
    await succeeded(run.ended);
  });

  test("an evicted driver fails the submission", async () => {
    const tenant = await newTenant();
    const run = tenant.submit(program("await pause();"), clusterMode);
    await run.printed(/paused/);
    await evict(tenant, (await tenant.running("driver"))[0]);
    expect(await run.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/failed\. Its pod was evicted/) });
    await tenant.untilNothingLeft();
  });
});

describe("OOMKilled", () => {
  const devour = "for (const held = []; ; ) held.push(Buffer.alloc(2 ** 25, 1));";

  test("an executor is replaced, and the setting to raise is named", async () => {
    const tenant = await newTenant();
    const source = program(`console.log(await sc.parallelize([1, 2], 1).map((n) => {
      if (TaskContext.get().attemptNumber === 0) ${devour}
      return n;
    }).sum());`);
    const { stdout, stderr } = await succeeded(tenant.submit(source).ended);
    expect(stderr).toMatch(/Lost executor 1\. .*\(OOMKilled\)\. Raise spark\.executor\.memoryOverhead/);
    expect(stdout).toBe("3\n");
    await tenant.expectNothingLeft();
  });

  test("a driver fails the submission, with the setting to raise", async () => {
    const tenant = await newTenant();
    const run = tenant.submit(devour, clusterMode);
    await expectFailure(tenant, run, /\(OOMKilled\)\. Raise spark\.driver\.memoryOverhead/);
  });
});

describe("a bad image", () => {
  const image = "spark.kubernetes.container.image";
  const quickly = { "spindle.kubernetes.startTimeout": "2s" };

  test.each([
    [
      "cannot be pulled",
      [],
      { [image]: "127.0.0.1:1/none", ...quickly },
      /image 127\.0\.0\.1:1\/none cannot be pulled/,
    ],
    ["has no valid name", clusterMode, { [image]: "Not/AN:image!" }, /cannot be pulled \(InvalidImageName\)/],
    [
      "has no Node.js",
      [],
      { "spindle.kubernetes.node": "nodejs", "spark.executor.maxNumFailures": 1 },
      /Node\.js could not be started: .*nodejs.* not found/,
    ],
  ])("that %s fails the job", async (_, mode, settings, message) => {
    const tenant = await newTenant();
    await expectFailure(tenant, tenant.submit(shuffle, [...mode, ...conf(settings)]), message);
  });
});

describe("waiting", () => {
  async function setQuota(tenant, hard: object) {
    await admin("POST", `${tenant.core}/resourcequotas`, { metadata: { name: "team" }, spec: { hard } });
    await eventually(async () => (await admin("GET", `${tenant.core}/resourcequotas/team`)).status.used);
  }

  test("a job goes on with what a quota allows, and takes more when it is raised", async () => {
    const tenant = await newTenant();
    await setQuota(tenant, { pods: "1" });
    const run = tenant.submit(pausingShuffle, ["--num-executors", "2"]);
    await run.printed(/Waiting for the pod .*exceeded quota: team/);
    await run.printed(/paused/);
    await admin("PATCH", `${tenant.core}/resourcequotas/team`, { spec: { hard: { pods: "2" } } });
    await tenant.running("executor", 2);
    tenant.resume();
    expect((await succeeded(run.ended)).stdout).toContain(shuffleAnswer);
    await tenant.expectNothingLeft();
  });

  test.each([
    [{ "requests.memory": "500Mi" }, /exceeded quota: team.* more than the whole quota/],
    [{ "limits.cpu": "4" }, /must specify limits\.cpu.* Set spark\.kubernetes\.executor\.limit\.cores/],
    [{ secrets: "1" }, /refused to create the Secret .*exceeded quota/],
  ])("a quota of %j that can never be met fails the job", async (hard, message) => {
    const tenant = await newTenant();
    await setQuota(tenant, hard);
    await expectFailure(tenant, tenant.submit(shuffle), message);
  });

  test.each([
    [{ "spark.kubernetes.executor.request.cores": "9999" }, /Waiting for the pod .*Insufficient cpu/],
    [{ "spark.kubernetes.executor.secrets.absent": "/a" }, /Waiting for the pod .*secret "absent" not found/],
  ])("with %j it says what it waits for", async (settings, message) => {
    const tenant = await newTenant();
    const run = tenant.submit(shuffle, conf(settings));
    await run.printed(message);
    run.child.kill("SIGINT");
    await tenant.untilNothingLeft();
  });
});

describe("rights and log-ins", () => {
  const without = (resource: string, verb: string) => (rules) =>
    rules
      .map((rule) => (rule.resources[0] === resource ? { ...rule, verbs: rule.verbs.filter((v) => v !== verb) } : rule))
      .filter(({ verbs }) => verbs.length > 0);

  test.each([
    ["pods", "create"],
    ["pods", "list"],
    ["pods", "watch"],
    ["secrets", "create"],
  ])("without the right to %s: %s, the job fails and names it", async (resource, verb) => {
    const tenant = await newTenant({ editRules: without(resource, verb) });
    const message = new RegExp(`cannot ${verb} resource "${resource}".* Apply conf/kubernetes-rbac.yaml`);
    await expectFailure(tenant, tenant.submit(shuffle), message);
  });

  test("a driver whose service account has no rights says which to use", async () => {
    const tenant = await newTenant();
    const account = conf({ "spark.kubernetes.authenticate.driver.serviceAccountName": "default" });
    const run = tenant.submit(shuffle, [...clusterMode, ...account]);
    await expectFailure(tenant, run, /:default" cannot list resource "pods".*serviceAccountName=spindle/);
  });

  test("the doctor runs a trial pod, or names the rights that are missing", async () => {
    const tenant = await newTenant();
    expect((await succeeded(tenant.doctor())).stdout).toContain(`a pod ran Node.js ${process.version} from node:`);
    await tenant.expectNothingLeft();
    const limited = await newTenant({ editRules: without("secrets", "delete") });
    expect(await limited.doctor()).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("may not delete secrets"),
    });
  });

  test("certificates, plugins, impersonation and settings log in, and a wrong token is explained", async () => {
    const tenant = await newTenant();
    const list = (...flags: string[]) => tenant.command("list", ...flags).ended;
    const certificate = { "client-certificate": "../admin.crt", "client-key": "../admin.key" };
    tenant.writeKubeconfig(certificate);
    await succeeded(list());
    tenant.writeKubeconfig({ ...certificate, as: "nobody" });
    expect((await list()).stderr).toContain('User "nobody" cannot list');

    // Its first token has been revoked.
    const plugin = `const fs = require("fs"), token = fs.existsSync("asked") ? process.env.GOOD : "stale";
      fs.writeFileSync("asked", "");
      console.log(JSON.stringify({ ...JSON.parse(process.env.KUBERNETES_EXEC_INFO), status: { token } }));`;
    const exec = { apiVersion: "client.authentication.k8s.io/v1", command: process.execPath, args: ["-e", plugin] };
    tenant.writeKubeconfig({ exec: { ...exec, env: [{ name: "GOOD", value: tenant.token }] } });
    await succeeded(list());

    tenant.writeKubeconfig({ token: "wrong" });
    expect((await list()).stderr).toMatch(/Unauthorized\. Spindle tried with the context test of kubeconfig/);
    writeFileSync(join(tenant.folder, "kubeconfig"), "");
    expect((await list()).stderr).toMatch(/certificate.* no log-in, since no context in kubeconfig is for this server/);
    writeFileSync(join(tenant.folder, "token"), `${tenant.token}\n`);
    const settings = {
      "spark.kubernetes.namespace": tenant.namespace,
      "spark.kubernetes.authenticate.oauthTokenFile": "token",
      "spark.kubernetes.authenticate.caCertFile": join(clusterFolder, "ca.crt"),
    };
    await succeeded(list(...conf(settings)));
  });

  test("a misspelt field in a template, and a driver that pods cannot reach, are named", async () => {
    const tenant = await newTenant();
    writeFileSync(join(tenant.folder, "pod.yaml"), "spec: { toleration: [] }");
    const template = conf({ "spark.kubernetes.executor.podTemplateFile": "pod.yaml" });
    await expectFailure(tenant, tenant.submit(shuffle, template), /unknown field "spec\.toleration"/);
    const hidden = conf({ "spark.driver.host": "127.0.0.1", "spark.executor.maxNumFailures": 1 });
    await expectFailure(
      tenant,
      tenant.submit(shuffle, hidden),
      /Cannot connect to 127\.0\.0\.1.*Set spark\.driver\.host/,
    );
  });
});

describe("a troubled link to the API server", () => {
  test("after an expired watch, a pod that went unseen is replaced", async () => {
    const tenant = await newTenant();
    const relay = await startRelay(tenant);
    const run = tenant.submit(pausingShuffle, relay.flags);
    await run.printed(/paused/);
    const [held, released] = [deferred(), deferred()];
    relay.before = async (_, url) => {
      if (!url.searchParams.has("watch")) return;
      relay.before = () => {};
      held.resolve();
      await released.promise;
      // As if the server had since dropped the version that was asked for.
      url.searchParams.set("resourceVersion", "1");
    };
    relay.breakConnections();
    await held.promise;
    const [{ metadata }] = await tenant.pods("executor");
    await admin("DELETE", `${tenant.core}/pods/${metadata.name}?gracePeriodSeconds=0`);
    released.resolve();
    await run.printed(/Lost executor 1\. Its pod was deleted/);
    expect(relay.watched.join("")).toMatch(/"reason":"Expired","code":410/);
    tenant.resume();
    expect((await succeeded(run.ended)).stdout).toContain(shuffleAnswer);
    await tenant.expectNothingLeft();
  });

  test("lost answers make no second pod", async () => {
    const tenant = await newTenant();
    const relay = await startRelay(tenant);
    const lost = new Set();
    relay.before = (method, { pathname }) => {
      if (method === "GET" || lost.has(method + pathname)) return;
      lost.add(method + pathname);
      return "lose the answer";
    };
    const run = tenant.submit(pausingShuffle, relay.flags);
    await run.printed(/paused/);
    expect((await tenant.pods("executor")).map(({ metadata }) => metadata.labels["spark-exec-id"])).toEqual(["1"]);
    tenant.resume();
    expect((await succeeded(run.ended)).stderr).not.toContain("WARN");
    await tenant.expectNothingLeft();
  });

  test("a driver's output is shown once and whole, though its stream breaks", async () => {
    const tenant = await newTenant();
    const relay = await startRelay(tenant);
    const source =
      "for (let n = 0; n < 300; n++) { console.log(n); await new Promise((go) => setTimeout(go, 20)); }\nexport {};";
    const run = tenant.submit(source, [...clusterMode, ...relay.flags]);
    await run.printed(/^20$/m);
    relay.breakConnections();
    expect((await succeeded(run.ended)).stdout).toBe(Array.from({ length: 300 }, (_, n) => `${n}\n`).join(""));
  });
});
