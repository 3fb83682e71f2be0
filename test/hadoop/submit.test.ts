import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot } from "../../scripts/setup/cache.js";
import { launchIn } from "../../src/cluster/yarn/launch.js";
import { decodeCredentials } from "../../src/io/hadoop/ipc/credentials.js";
import { freshHdfsFolder, independentHdfs, testCluster } from "../support/hadoop.js";
import { spindle, start, startSpindle, succeeded, writeProgram } from "../support/submit.js";
import { deployModes, endOf, eventually, folderMaker, onYarn } from "../support/yarn.js";

const cluster = testCluster();
const newFolder = folderMaker();

const oddTexts = [
  "two words",
  `"double" 'single'`,
  "$(x) `y` $HOME",
  "{{a}} }} <LOG_DIR>",
  "中文",
  "a\\b\nc",
  "",
  "--help",
];
const oddText = oddTexts.join("|");

/** Reports how each of its processes was started. */
const probe = `
import { readFileSync, writeFileSync } from "node:fs";
import { SparkContext, SparkFiles } from "spindle";
import { shout } from "shouting";
import { suffix } from "./lib/suffix.js";

const describe = () => ({
  node: process.execPath,
  variables: [process.env.ODD, process.env.DB_PASSWORD],
  environment: readFileSync("/proc/self/environ", "utf8"),
  visible: [process.pid, process.ppid].map((pid) => readFileSync("/proc/" + pid + "/cmdline", "utf8")).join() +
    (process.env.CONTAINER_ID ? readFileSync("launch_container.sh", "utf8") : ""),
  credentials: process.env.CONTAINER_ID && readFileSync(process.env.HADOOP_TOKEN_FILE_LOCATION, "base64"),
});
const sc = new SparkContext();
const [report, ...args] = process.argv.slice(2);
const [task] = await sc.parallelize([1], 1).map(() => {
  console.log("hello from a task");
  return { ...describe(), text: shout(readFileSync(SparkFiles.get("renamed.txt"), "utf8")) + suffix };
}).collect();
writeFileSync(report, JSON.stringify({ args, task, driver: describe() }));
console.log("to stdout");
console.error("to stderr");
await sc.stop();
`;

test.concurrent.each(deployModes)("in %s mode a program gets what it was given, and leaks no secret", async (mode) => {
  const folder = newFolder();
  writeProgram(folder, "exports.shout = (text) => text.toUpperCase();", "node_modules/shouting/index.js");
  writeProgram(folder, '{"name":"shouting","version":"1.0.0"}', "node_modules/shouting/package.json");
  writeProgram(folder, 'export const suffix: string = "!";', "lib/suffix.ts");
  writeFileSync(join(folder, "my data.txt"), "sent along");
  const password = randomBytes(12).toString("hex");
  const settings = ["spark.executorEnv", "spark.yarn.appMasterEnv"].flatMap((family) => [
    `${family}.ODD=${oddText}`,
    `${family}.DB_PASSWORD=${password}`,
  ]);
  writeFileSync(join(folder, "job.conf"), "spark.yarn.tags nightly,probe\nspark.executor.instances 1\n");
  const name = `<b>"a" & $(b) }} 中文`;
  const flags = ["--name", name, "--properties-file", "job.conf", "--files", "my data.txt#renamed.txt"];
  flags.push("--conf", "spark.log.level=debug", ...settings.flatMap((setting) => ["--conf", setting]));
  const report = join(folder, "report.json");
  const command = [...onYarn(mode, ...flags), writeProgram(folder, probe), report, ...oddTexts];
  const run = await succeeded(spindle(command, { cluster, cwd: folder }));
  const id = run.applicationId as string;
  const { args, task, driver } = JSON.parse(readFileSync(report, "utf8"));

  expect(args).toEqual(oddTexts);
  expect(task.text).toBe("SENT ALONG!");
  expect(run.stdout).toBe("to stdout\n");
  expect(run.stderr).toContain("to stderr\n");
  for (const container of mode === "cluster" ? [task, driver] : [task]) {
    expect(container.variables).toEqual([oddText, password]);
    expect(container.node).toMatch(/\/filecache\/\d+\/node-[0-9a-f]{32}\.tar\.gz\/node\/bin\/node$/);
    expect(container.node).not.toBe(realpathSync(process.execPath));
  }
  const application = await endOf(id);
  expect(application).toMatchObject({ name, finalStatus: "SUCCEEDED", user: userInfo().username });
  expect(application.applicationTags.split(",").sort()).toEqual(["nightly", "probe"]);
  await expect(independentHdfs().stat(`/user/${userInfo().username}/.spindleStaging/${id}`)).rejects.toThrow();

  const logs = (await succeeded(spindle(["logs", id], { cluster }))).stdout;
  expect(logs).toMatch(/==> executor 1 stdout \(container_\w+ on localhost\) <==\nhello from a task\n/);
  const daemonLogs = cluster.daemons.map((daemon) => readFileSync(cluster.logFile(daemon), "utf8"));
  const shown = [run.stderr, logs, JSON.stringify(application), task.visible, ...daemonLogs];
  expect(task.visible).toContain("export CONTAINER_ID=");
  // In client mode, our own command line holds the password.
  expect([...shown, mode === "cluster" ? driver.visible : ""].some((text) => text.includes(password))).toBe(false);
  const secrets = [task, driver]
    .filter(({ credentials }) => credentials)
    .map(({ credentials }) =>
      Buffer.from(launchIn(decodeCredentials(Buffer.from(credentials, "base64"))).secret, "base64"),
    );
  for (const secret of secrets) {
    expect(secret).toHaveLength(32);
    for (const encoding of ["base64", "base64url", "hex"] as const) {
      expect(
        [...shown, driver.visible, driver.environment, task.environment].some((text) =>
          text.includes(secret.toString(encoding)),
        ),
      ).toBe(false);
    }
  }
});

test.concurrent("a program that sets master yarn runs with plain node, even if it forgets stop()", async () => {
  const folder = newFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(projectRoot, join(folder, "node_modules/spindle"));
  const source = `import { SparkConf, SparkContext } from "spindle";
    const sc = new SparkContext(new SparkConf().setMaster("yarn").set("spark.executor.instances", 1));
    const factor = 3;
    console.log(await sc.parallelize([1, 2, 3]).map((n) => n * factor).reduce((a, b) => a + b), sc.deployMode);`;
  const run = await succeeded(start(process.execPath, [writeProgram(folder, source, "app.mjs")], { cluster }).ended);
  expect(run.stdout).toBe("18 client\n");
  expect(await endOf(run.applicationId as string)).toMatchObject({ name: "app.mjs", finalStatus: "SUCCEEDED" });
});

test.concurrent("unchanged parts are uploaded once, to folders that only the user can read", async () => {
  const folder = newFolder();
  const hdfs = independentHdfs();
  const shared = await freshHdfsFolder();
  const home = `${shared}/${userInfo().username}`;
  const cached = async () => {
    const names = await hdfs.list(`${home}/.spindleCache`);
    return Promise.all(names.map(async (name) => ({ name, ...(await hdfs.stat(`${home}/.spindleCache/${name}`)) })));
  };
  const gate = join(folder, "gate");
  const submit = (word: string) => {
    const source = `import { existsSync } from "node:fs";
      console.log("${word}");
      const timer = setInterval(() => existsSync(${JSON.stringify(gate)}) && clearInterval(timer), 50);`;
    const program = writeProgram(folder, source);
    const flags = ["--conf", `spark.yarn.stagingDir=${shared}`, "--files", program];
    return startSpindle([...onYarn("cluster", ...flags), program], { cluster });
  };

  const first = submit("one");
  try {
    const staged = `${home}/.spindleStaging/${await first.applicationId()}`;
    expect((await hdfs.stat(staged)).permission).toBe("700");
    expect((await hdfs.stat(`${home}/.spindleCache`)).permission).toBe("700");
  } finally {
    writeFileSync(gate, "");
  }
  expect((await succeeded(first.ended)).stdout).toBe("one\n");
  const before = await cached();
  expect(before.map(({ name, permission }) => `${name.split("-")[0]} ${permission}`)).toEqual([
    "node 600",
    "program 600",
    "runtime 600",
  ]);

  expect((await succeeded(submit("two").ended)).stdout).toBe("two\n");
  const identity = ({ name, fileId, modificationTime }) => [name, fileId, modificationTime].join();
  const added = (await cached()).filter((file) => !before.map(identity).includes(identity(file)));
  expect(added.map(({ name }) => name.split("-")[0])).toEqual(["program"]);
  expect(await hdfs.list(`${home}/.spindleStaging`)).toEqual([]);
});

const endless = `import { writeFileSync } from "node:fs";
  import { SparkContext } from "spindle";
  const started = process.argv[2];
  await new SparkContext().parallelize([1], 1).foreach(() => {
    writeFileSync(started, "");
    return new Promise((resolve) => setTimeout(resolve, 600_000));
  });`;

test.concurrent.each(["just submitted", "running a task"])(
  "Ctrl-C in client mode ends an application %s",
  async (when) => {
    const folder = newFolder();
    const started = join(folder, "started");
    const run = startSpindle([...onYarn("client", "--num-executors", "1"), writeProgram(folder, endless), started], {
      cluster,
    });
    const id = await run.applicationId();
    if (when === "running a task") await eventually(() => expect(existsSync(started)).toBe(true));
    run.child.kill("SIGINT");
    expect((await run.ended).code).toBe(130);
    expect((await endOf(id)).finalStatus).toBe("KILLED");
  },
);

test.concurrent("a small cluster-mode driver that uses HDFS fits YARN's limit on virtual memory", async () => {
  const source = `import { readFileSync } from "node:fs";
    import { SparkContext } from "spindle";
    await new SparkContext().parallelize([1], 1).saveAsTextFile(process.argv[2]);
    const size = (pid: number) => Number(/VmSize:\\s*(\\d+)/.exec(readFileSync("/proc/" + pid + "/status", "utf8"))[1]);
    console.log((size(process.pid) + size(process.ppid)) / 1024);`;
  const flags = ["--driver-memory", "256m", "--num-executors", "1", "--conf", "spark.yarn.maxAppAttempts=1"];
  const args = [writeProgram(newFolder(), source), `${await freshHdfsFolder()}/out`];
  // YARN looks only every few seconds, and so may miss a short job.
  const usedMb = Number((await succeeded(spindle([...onYarn("cluster", ...flags), ...args], { cluster }))).stdout);
  expect(usedMb).toBeGreaterThan(100);
  expect(usedMb + 256).toBeLessThan(2.1 * 1024);
});
