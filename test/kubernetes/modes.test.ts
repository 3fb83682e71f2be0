import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { nodeName } from "../../scripts/kubernetes/isolation.js";
import { succeeded, writeProgram } from "../support/submit.js";
import {
  admin,
  clusterMode,
  conf,
  eventually,
  idPattern,
  newTenant,
  pausingShuffle,
  program,
  shuffleAnswer,
} from "./support.js";

test("client mode shuffles between pods, keeps its secret in a Secret, and leaves nothing", async () => {
  const tenant = await newTenant();
  const run = tenant.submit(pausingShuffle, ["--num-executors", "2", ...conf({ "spark.ssl.rpc.enabled": true })]);
  await run.printed(/paused/);
  const pods = await tenant.running("executor", 2);
  const head = (await tenant.list("secrets")).find(({ data }) => data["launch.json"]);
  const { secret } = JSON.parse(atob(head.data["launch.json"]));
  expect(atob(secret)).toHaveLength(32);
  expect(JSON.stringify(pods)).not.toContain(secret);
  expect(pods[0].spec.containers[0].resources).toEqual({
    requests: { cpu: "100m", memory: "640Mi" },
    limits: { memory: "640Mi" },
  });

  const [id] = await run.printed(idPattern);
  const listed = JSON.parse((await succeeded(tenant.command("list", "--json").ended)).stdout);
  expect(listed).toMatchObject([{ id, state: "RUNNING", name: "app.ts", executors: 2 }]);
  expect((await tenant.command("kill", id).ended).stderr).toContain("runs in client mode");
  tenant.resume();
  expect((await succeeded(run.ended)).stdout).toBe(`paused\n${shuffleAnswer}\n`);
  await tenant.expectNothingLeft();
});

test("cluster mode brings the program, its packages, files and arguments, and leaves nothing", async () => {
  const tenant = await newTenant();
  writeProgram(tenant.folder, "exports.twice = (n) => 2 * n;", "node_modules/twice/index.js");
  writeProgram(tenant.folder, '{"name":"twice","version":"1.0.0"}', "node_modules/twice/package.json");
  const data = randomBytes(3_000_000);
  writeFileSync(join(tenant.folder, "data.bin"), data);
  writeFileSync(join(tenant.folder, "executor.yaml"), "spec: { containers: [{ env: [{ name: A, value: b }] }] }");
  const source = program(`
    import { createHash } from "node:crypto";
    import { twice } from "twice";
    import { SparkSession } from "spindle/sql";
    const digest = (path) => createHash("sha256").update(fs.readFileSync(path)).digest("hex");
    const inTask = await sc.parallelize([21], 1).map((n) => [twice(n), digest(SparkFiles.get("data.bin")), process.env.A]).first();
    const rows = await SparkSession.builder().getOrCreate().sql("select id % 2 k, count(*) n from range(9) group by 1 order by 1").collect();
    console.log(JSON.stringify([process.argv.slice(2), process.env.NOTE, digest("data.bin"), inTask, rows.map(({ n }) => Number(n))]));
    process.stdout.write("no line break");`);
  const settings = {
    "spark.kubernetes.driverEnv.NOTE": "$(PATH) costs $$5",
    "spark.kubernetes.executor.podTemplateFile": "executor.yaml",
  };
  const args = ["$(PATH)", "a 'b' ü"];
  const run = tenant.submit(source, [...clusterMode, "--files", "data.bin", ...conf(settings)], args);
  const digest = createHash("sha256").update(data).digest("hex");
  const line = JSON.stringify([args, "$(PATH) costs $$5", digest, [42, digest, "b"], [5, 4]]);
  expect((await succeeded(run.ended)).stdout).toBe(`${line}\nno line break`);
  await tenant.expectNothingLeft();
});

const endless = program(`
  await sc.parallelize([1], 1).foreach(() => console.log("from a task"));
  console.log("from the driver");
  await new Promise(() => setInterval(() => {}, 1000));`);
const detached = [...clusterMode, ...conf({ "spark.kubernetes.submission.waitAppCompletion": false })];

test("status, logs and kill work on an application that nobody waits for", async () => {
  const tenant = await newTenant();
  const id = (await succeeded(tenant.submit(endless, [...detached, "--name", "Nightly <ETL>"]).ended)).stdout.trim();
  const following = tenant.command("logs", "--follow", id);
  await following.printed(/from the driver/);
  await following.printed(/from a task/);
  const status = JSON.parse((await succeeded(tenant.command("status", "--json", id).ended)).stdout);
  expect(status).toMatchObject({ id, name: "Nightly <ETL>", state: "RUNNING" });
  const { stdout } = await succeeded(tenant.command("logs", "--executor", "1", id).ended);
  expect(stdout).toMatch(/^==> executor 1 \(nightly-etl-\w+-exec-1\) <==\nfrom a task\n$/);
  expect((await succeeded(tenant.command("kill", id).ended)).stdout).toBe(`Killed ${id}.\n`);
  await tenant.expectNothingLeft();
  expect((await succeeded(following.ended)).stdout.match(/from the driver/g)).toHaveLength(1);
  expect((await tenant.command("status", id).ended).stderr).toContain("has no pod in the namespace");
});

test("executors and Secrets belong to the driver's pod, and go with it", async () => {
  const tenant = await newTenant();
  await succeeded(tenant.submit(endless, detached).ended);
  const [executor] = await tenant.running("executor");
  const [driver] = await tenant.pods("driver");
  const secrets = await tenant.list("secrets");
  for (const { metadata } of [executor, ...secrets]) {
    expect(metadata.ownerReferences).toMatchObject([{ uid: driver.metadata.uid }]);
  }
  const contents = secrets.map(({ data }) => atob(data["launch.json"] ?? "")).join();
  expect(contents).not.toContain(tenant.token);
  // Without its rights the driver cannot tidy up, so only the garbage collector can.
  await admin("DELETE", `/apis/rbac.authorization.k8s.io/v1/namespaces/${tenant.namespace}/rolebindings/spindle`);
  await admin("DELETE", `${tenant.core}/pods/${driver.metadata.name}?gracePeriodSeconds=0`);
  await tenant.untilNothingLeft();
});

test("a failed program fails the submission, and a pod that is kept says why", async () => {
  const tenant = await newTenant();
  const source = program('await sc.range(0, 5).count(); throw new Error("out of cheese");');
  const keep = conf({ "spindle.kubernetes.driver.deleteOnTermination": false });
  const { code, stdout, stderr } = await tenant.submit(source, [...clusterMode, ...keep]).ended;
  expect([code, stdout, stderr]).toEqual([
    1,
    expect.stringContaining("out of cheese"),
    expect.stringContaining("code 1"),
  ]);
  expect(await tenant.remains()).toEqual([expect.stringMatching(/-driver$/)]);
  const listed = JSON.parse((await succeeded(tenant.command("list", "--all", "--json").ended)).stdout);
  expect(listed).toMatchObject([{ state: "FAILED", diagnostics: expect.stringContaining("out of cheese") }]);
});

test.each([
  ["forgets stop()", "", false],
  ["is killed", 'process.kill(process.pid, "SIGKILL");', true],
])("a client-mode driver that %s leaves nothing", async (_, ending, takesAMoment) => {
  const tenant = await newTenant();
  const source = program("console.log(await sc.range(0, 5).count());").replace("await sc.stop();", ending);
  expect((await tenant.submit(source).ended).stdout).toBe("5\n");
  await (takesAMoment ? tenant.untilNothingLeft() : tenant.expectNothingLeft());
});

test("a client-mode driver in a pod logs in with its service account, and owns its executors", async () => {
  const tenant = await newTenant({ security: "privileged" });
  const source = `
    const { SparkConf, SparkContext } = await import("/spindle/dist/index.js");
    const conf = new SparkConf().setMaster("k8s://").set("spark.executor.instances", "1").set("spark.kubernetes.executor.request.cores", "100m");
    const sc = new SparkContext(conf);
    console.log("count", await sc.range(0, 7).count());
    setInterval(() => {}, 1000);`;
  const own = await admin("POST", `${tenant.core}/pods`, {
    metadata: { name: "my-job" },
    spec: {
      serviceAccountName: "spindle",
      restartPolicy: "Never",
      volumes: [{ name: "spindle", hostPath: { path: process.cwd() } }],
      containers: [
        {
          name: "job",
          image: `node:${process.versions.node.split(".")[0]}-slim`,
          command: ["node", "--input-type=module", "-e", source],
          volumeMounts: [{ name: "spindle", mountPath: "/spindle", readOnly: true }],
        },
      ],
    },
  });
  const [executor] = await tenant.running("executor");
  expect(executor.metadata.ownerReferences).toMatchObject([{ uid: own.metadata.uid }]);
  await eventually(async () => (await tenant.logOf("my-job")).includes("count 7"));
  await admin("DELETE", `${tenant.core}/pods/my-job?gracePeriodSeconds=0`);
  await tenant.untilNothingLeft();
});

test("labels, limits, volumes, secrets and a template with a sidecar reach the executor", async () => {
  const tenant = await newTenant({ security: "privileged" });
  await admin("POST", `${tenant.core}/secrets`, { metadata: { name: "db.prod" }, stringData: { pass: "hunter2" } });
  mkdirSync(join(tenant.folder, "shared"));
  writeFileSync(join(tenant.folder, "shared/note"), "from the node");
  writeFileSync(
    join(tenant.folder, "pod.yaml"),
    `apiVersion: v1
kind: Pod
metadata: { labels: { tier: batch } }
spec:
  containers:
    - { name: sidecar, image: "spindle.test/pause:1" }
    - name: work
      env: [{ name: FROM_TEMPLATE, value: "yes" }]
      securityContext: { runAsUser: 4321, readOnlyRootFilesystem: true }
`,
  );
  const executorSettings = {
    podTemplateFile: "pod.yaml",
    podTemplateContainerName: "work",
    podNamePrefix: "mine",
    "limit.cores": "1.5",
    "label.team": "data-{{EXECUTOR_ID}}",
    "annotation.example.org/note": "a b",
    "node.selector.kubernetes.io/hostname": nodeName,
    "secrets.db.prod": "/etc/db",
    "secretKeyRef.DB": "db.prod:pass",
    "volumes.hostPath.shared.mount.path": "/shared",
    "volumes.hostPath.shared.mount.readOnly": "true",
    "volumes.hostPath.shared.options.path": join(tenant.folder, "shared"),
    "volumes.emptyDir.spark-local-dir-a.mount.path": "/fast",
  };
  const settings = Object.entries(executorSettings).map(([name, value]) => [
    `spark.kubernetes.executor.${name}`,
    value,
  ]);
  const source = program(`
    const look = () => [
      ...["/etc/db/pass", "/shared/note"].map((path) => fs.readFileSync(path, "utf8")),
      ...["DB", "FROM_TEMPLATE", "API_TOKEN"].map((name) => process.env[name]),
      process.getuid(), fs.readdirSync("/fast").length > 0, fs.existsSync("/var/run/secrets/kubernetes.io"),
    ];
    console.log(JSON.stringify(await sc.parallelize([1], 1).map(look).first()));
    await pause();`);
  const run = tenant.submit(
    source,
    conf({ ...Object.fromEntries(settings), "spark.executorEnv.API_TOKEN": "t0ps3cr3t" }),
  );
  await run.printed(/paused/);
  const [pod] = await tenant.pods("executor");
  expect(pod.metadata).toMatchObject({
    name: "mine-exec-1",
    labels: { tier: "batch", team: "data-1" },
    annotations: { "example.org/note": "a b" },
  });
  expect(pod.spec.nodeSelector).toEqual({ "kubernetes.io/hostname": nodeName });
  expect(pod.spec.containers).toMatchObject([
    { name: "work", resources: { limits: { cpu: "1500m" } } },
    { name: "sidecar" },
  ]);
  expect(JSON.stringify(pod)).not.toContain("t0ps3cr3t");
  tenant.resume();
  const { stdout, stderr } = await succeeded(run.ended);
  expect(JSON.parse(stdout.split("\n")[0])).toEqual([
    "hunter2",
    "from the node",
    "hunter2",
    "yes",
    "t0ps3cr3t",
    4321,
    true,
    false,
  ]);
  expect(stderr).not.toContain("WARN");
  await tenant.expectNothingLeft();
});

test("dynamic allocation adds pods for waiting tasks, and gives idle ones back", async () => {
  const tenant = await newTenant();
  const source = program(`
    const job = sc.range(0, 2, 1, 2).foreachPartition(() => new Promise(() => setInterval(() => {}, 1000))).catch(() => {});
    await pause();
    sc.cancelAllJobs();
    await job;
    await new Promise(() => setInterval(() => {}, 1000));`);
  const settings = {
    "spark.dynamicAllocation.enabled": true,
    "spark.dynamicAllocation.maxExecutors": 2,
    "spark.dynamicAllocation.executorIdleTimeout": "2s",
    "spark.task.reaper.killTimeout": "1s",
  };
  const run = tenant.submit(source, conf(settings));
  await tenant.running("executor", 2);
  tenant.resume();
  await eventually(async () => (await tenant.pods("executor")).length === 0);
  run.child.kill("SIGTERM");
  await tenant.untilNothingLeft();
});

test("with a read-only root, added files and /tmp work, and a failed task names its log", async () => {
  const tenant = await newTenant({ security: "baseline" });
  const template = "spec: { containers: [{ securityContext: { runAsUser: 1000, readOnlyRootFilesystem: true } }] }";
  writeFileSync(join(tenant.folder, "pod.yaml"), template);
  writeFileSync(join(tenant.folder, "ü (1) $x.txt"), "odd");
  const source = program(`
    await sc.parallelize([1], 1).foreach(() => {
      fs.copyFileSync(SparkFiles.get("ü (1) $x.txt"), "/tmp/copy");
      console.log("read", fs.readFileSync("/tmp/copy", "utf8"));
      throw new Error("bad row");
    });`);
  const settings = {
    "spark.kubernetes.driver.podTemplateFile": "pod.yaml",
    "spark.kubernetes.executor.podTemplateFile": "pod.yaml",
    "spark.kubernetes.executor.deleteOnTermination": false,
  };
  const { stdout } = await tenant.submit(source, [...clusterMode, "--files", "ü (1) $x.txt", ...conf(settings)]).ended;
  expect(stdout).toContain("failed: bad row");
  const [, id] = /Its log: spindle logs (\S+) --executor 1\n/.exec(stdout);
  expect((await succeeded(tenant.command("logs", id, "--executor", "1").ended)).stdout).toContain("read odd\n");
});

test("kill ends a sidecar that has outlived its driver", async () => {
  const tenant = await newTenant({ security: "baseline" });
  const template = 'spec: { containers: [{ name: work }, { name: sidecar, image: "spindle.test/pause:1" }] }';
  writeFileSync(join(tenant.folder, "pod.yaml"), template);
  const flags = [...detached, ...conf({ "spark.kubernetes.driver.podTemplateFile": "pod.yaml" })];
  const id = (await succeeded(tenant.submit('console.log("done");', flags).ended)).stdout.trim();
  await succeeded(tenant.command("logs", "--follow", id).ended);
  expect((await succeeded(tenant.command("kill", id).ended)).stdout).toBe(`${id} had already ended as SUCCEEDED.\n`);
  await tenant.expectNothingLeft();
});

test("doctor says that a driver needs a service account of its own", async () => {
  const tenant = await newTenant();
  const { stdout } = await succeeded(
    tenant.command("doctor", ...conf({ "spark.kubernetes.executor.request.cores": "100m" })).ended,
  );
  expect(stdout).toMatch(/service account default, which usually may not create executors.*serviceAccountName=spindle/);
  await tenant.expectNothingLeft();
});
