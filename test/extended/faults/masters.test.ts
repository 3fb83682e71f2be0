import { existsSync, readdirSync, readFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { launchIn } from "../../../src/cluster/yarn/launch.js";
import { decodeCredentials } from "../../../src/io/hadoop/ipc/credentials.js";
import { tempFolder } from "../../support/context.js";
import { startSpindle, succeeded } from "../../support/submit.js";
import { isRunning, until } from "../../support/waiting.js";
import { newGate } from "./gate.js";
import {
  attemptsOf,
  cluster,
  containersOf,
  endedCleanly,
  expectRightCounts,
  hdfs,
  masterContainer,
  nodeManagers,
  prepareFiles,
  scratchFolder,
  smallExecutors,
} from "./harness.js";

const staging = `/user/${userInfo().username}/.spindleStaging`;

/** Submits program.ts, and returns when both of its executors wait in the reduce stage. */
async function submitHeld(mode: "client" | "cluster", settings = {}) {
  const { input, output } = await prepareFiles();
  const gate = newGate();
  const pidFile = join(tempFolder(), "pid");
  const flags = Object.entries({ ...smallExecutors, ...settings }).flatMap((pair) => ["--conf", pair.join("=")]);
  const program = join(import.meta.dirname, "program.ts");
  // A file of its own gives a cluster-mode application a staging folder.
  const args = ["submit", "--master", `yarn-${mode}`, ...flags, "--files", program, program];
  const command = startSpindle([...args, input, output, gate.folder, pidFile], { cluster });
  onTestFinished(() => void command.child.kill("SIGKILL"));
  const id = await command.applicationId();
  const executors = await gate.reachedBy(2);
  const master = containersOf(id).get(await masterContainer(id));
  const driver = Number(readFileSync(pidFile, "utf8"));
  const allGone = () => until(() => ![...executors, master, driver].some(isRunning));
  return { command, id, gate, output, executors, master, driver, allGone };
}

/** A container's process id is that of the shell that runs it, and a signal to the group reaches all that it started. */
const killContainer = (pid: number) => process.kill(-pid, "SIGKILL");
const stagingFolders = () => hdfs.list(staging).catch(() => []);

test.each(["client", "cluster"] as const)("a killed ApplicationMaster is started again in %s mode", async (mode) => {
  const { command, id, gate, output, executors, master } = await submitHeld(mode);
  killContainer(master);
  await until(() => !executors.some(isRunning));
  gate.open();
  await succeeded(command.ended);
  await expectRightCounts(output);
  expect(await endedCleanly(id)).toMatchObject({ finalStatus: "SUCCEEDED" });
  expect(await attemptsOf(id)).toHaveLength(2);
});

test("a cluster-mode driver killed on its last attempt fails the command and leaves nothing", async () => {
  const { command, id, output, driver, allGone } = await submitHeld("cluster", { "spark.yarn.maxAppAttempts": 1 });
  expect(await stagingFolders()).toContain(id);
  process.kill(driver, "SIGKILL");
  expect(await command.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/last attempt.*SIGKILL/) });
  expect(await endedCleanly(id)).toMatchObject({ finalStatus: "FAILED" });
  await allGone();
  expect(await stagingFolders()).not.toContain(id);
  expect(await hdfs.list(output)).not.toContain("_SUCCESS");
});

test.each(["command", "driver"])("a client-mode application ends when its %s is killed", async (victim) => {
  const { command, id, driver, allGone } = await submitHeld("client");
  process.kill(victim === "driver" ? driver : command.child.pid, "SIGKILL");
  expect((await command.ended).code).not.toBe(0);
  expect((await endedCleanly(id)).finalStatus).toMatch(/KILLED|FAILED/);
  await allGone();
});

test("a cluster-mode application outlives its command, shows its secret nowhere, and cleans up", async () => {
  const { command, id, gate, output, executors, master, driver, allGone } = await submitHeld("cluster", {
    "spark.log.level": "DEBUG",
  });
  command.child.kill("SIGKILL");

  const files = nodeManagers
    .flatMap((name) => [scratchFolder(name, id), join(cluster.daemonFolder(name), "containers", id)])
    .filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  const secrets = files
    .filter((file) => file.endsWith("/container_tokens"))
    .map((file) => Buffer.from(launchIn(decodeCredentials(readFileSync(file))).secret, "base64"));
  expect(secrets).toHaveLength(3);
  const inSight = [
    ...files.filter((file) => /\/containers\/|\.sh$/.test(file)),
    ...cluster.daemons.map((name) => cluster.logFile(name)),
    ...[...executors, master, driver].flatMap((pid) => [`/proc/${pid}/cmdline`, `/proc/${pid}/environ`]),
  ];
  const forms = secrets.flatMap((secret) => [secret, secret.toString("base64"), secret.toString("hex")]);
  expect(inSight.filter((file) => file.endsWith("launch_container.sh")).length).toBeGreaterThanOrEqual(3);
  expect(inSight.filter((file) => forms.some((form) => readFileSync(file).includes(form)))).toEqual([]);
  expect(await hdfs.stat(`${staging}/${id}`)).toMatchObject({ permission: "700" });

  gate.open();
  expect(await endedCleanly(id)).toMatchObject({ finalStatus: "SUCCEEDED" });
  await expectRightCounts(output);
  await allGone();
  expect(await stagingFolders()).not.toContain(id);
});
