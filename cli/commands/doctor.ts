import { randomBytes } from "node:crypto";
import { messageOf, SpindleError } from "../../src/base/util/errors.js";
import { log } from "../../src/base/util/log.js";
import { ClientModeBackend } from "../../src/cluster/yarn/client-mode.js";
import { checkFits, executorSize, masterSize } from "../../src/cluster/yarn/sizes.js";
import { Staging } from "../../src/cluster/yarn/staging.js";
import { openResourceManager } from "../../src/cluster/yarn/submit.js";
import { whyWaiting } from "../../src/cluster/yarn/watch.js";
import { FileSystems } from "../../src/io/fs/file-systems.js";
import { schemeOf } from "../../src/io/fs/path.js";
import { formatBytes, plural } from "../../src/monitoring/ui/format.js";
import { printable, printJson } from "../output.js";
import { gatherSettings } from "../settings.js";
import type { ReportOptions } from "./applications.js";

interface Finding {
  readonly check: string;
  readonly result: "ok" | "failed" | "skipped";
  readonly message: string;
}

/** Returns what it found, or throws what is wrong and how to fix it. */
type Check = (fileSystems: FileSystems) => Promise<string>;

const startPatienceMs = 180_000;

const siteFiles: Check = async (fileSystems) => {
  const { folders, usesKerberos } = await fileSystems.configuration();
  await openResourceManager(fileSystems);
  return `${folders.join(" and ") || "none, only settings"}; ${usesKerberos ? "Kerberos" : "simple authentication"}`;
};

const resourceManager: Check = async (fileSystems) => {
  const manager = await openResourceManager(fileSystems);
  const version = await manager.version();
  const nodes = await manager.nodes();
  if (nodes.length === 0) {
    throw new SpindleError(
      `${manager.url.origin} has no healthy NodeManager. Look at ${manager.url.origin}/cluster/nodes.`,
    );
  }
  const free = formatBytes(nodes.reduce((sum, node) => sum + node.freeMemoryMb, 0) * 2 ** 20);
  return `Hadoop ${version} at ${manager.url.origin}, ${plural(nodes.length, "node")}, ${free} free`;
};

const hdfs: Check = async (fileSystems) => {
  const staging = await Staging.open(fileSystems);
  if (schemeOf(staging.home) === "file" && !fileSystems.settings.isSet("spark.yarn.stagingDir")) {
    throw new SpindleError(
      "The default file system is this machine's disk, which other nodes cannot read. Set fs.defaultFS in core-site.xml, or spark.yarn.stagingDir.",
    );
  }
  const name = `doctor-${randomBytes(6).toString("hex")}`;
  const fileSystem = await fileSystems.get(staging.home);
  try {
    await staging.stage(name, "probe", async function* () {
      yield Buffer.from(name);
    });
  } finally {
    await fileSystem.delete(staging.folderOf(name), { recursive: true }).catch(() => {});
  }
  return `wrote and deleted a file under ${staging.home}`;
};

const queue: Check = async (fileSystems) => {
  const { settings } = fileSystems;
  const manager = await openResourceManager(fileSystems);
  const [queues, { largestContainer }] = await Promise.all([manager.queues(), manager.newApplication()]);
  const wanted = settings.get("spark.yarn.queue");
  const found = queues.find((name) => `.${name}`.endsWith(`.${wanted}`) || wanted.endsWith(`.${name}`));
  // A cluster's placement rules may choose a queue for those who name none.
  if (!found && settings.isSet("spark.yarn.queue")) {
    throw new SpindleError(`There is no queue "${wanted}". Choose one with --queue: ${queues.join(", ")}.`);
  }
  checkFits(masterSize(settings), largestContainer);
  checkFits(executorSize(settings), largestContainer);
  const { memoryMb, cores } = largestContainer;
  return `${found ?? "chosen by the cluster"}; containers of up to ${memoryMb} MB and ${plural(cores, "core")}`;
};

/** Starts an ApplicationMaster with no executors, which is as much of a client-mode application as can go wrong. */
const node: Check = async (fileSystems) => {
  const settings = fileSystems.settings.with({ "spark.app.name": "spindle doctor", "spark.yarn.maxAppAttempts": "1" });
  const backend = new ClientModeBackend(settings, fileSystems);
  let succeeded = false;
  let timer: NodeJS.Timeout | undefined;
  backend.setBusy(true);
  try {
    return await new Promise((resolve, reject) => {
      backend.onMaster = (hello) => {
        succeeded = true;
        resolve(`${hello.node} started on ${hello.host} and reached this machine`);
      };
      const giveUp = async (applicationId: string): Promise<never> => {
        const reason = whyWaiting(await (await openResourceManager(fileSystems)).report(applicationId));
        throw new SpindleError(`${applicationId} has not started: ${reason}. Try later, or another queue.`);
      };
      const application = { settings, driver: { host: "", port: 0 }, secret: randomBytes(32), uiUrl: undefined };
      backend.start(application, { executorExited: () => {}, failed: reject }).then(({ applicationId }) => {
        timer = setTimeout(() => giveUp(applicationId).catch(reject), startPatienceMs).unref();
      }, reject);
    });
  } finally {
    clearTimeout(timer);
    await backend.stop({ succeeded });
  }
};

const checks: [name: string, check: Check, needs: string[]][] = [
  ["Site files", siteFiles, []],
  ["ResourceManager", resourceManager, ["Site files"]],
  ["HDFS", hdfs, ["Site files"]],
  ["Queue", queue, ["ResourceManager"]],
  ["Node.js", node, ["HDFS", "Queue"]],
];

export async function doctor(options: ReportOptions): Promise<void> {
  const given = gatherSettings(options);
  for (const warning of given.check()) log.warn(warning);
  // A job waits for HDFS to come back. The doctor is asked whether it is there now.
  const entries = { "spindle.hadoop.retryTimeout": "5s", ...given.entries, "spark.submit.deployMode": "client" };
  const fileSystems = new FileSystems(given.with(entries));
  const findings: Finding[] = [];
  for (const [name, check, needs] of checks) {
    const unmet = findings.find((earlier) => needs.includes(earlier.check) && earlier.result !== "ok");
    const outcome = unmet
      ? { result: "skipped" as const, message: `needs the check "${unmet.check}"` }
      : await check(fileSystems).then(
          (message) => ({ result: "ok" as const, message }),
          (error) => ({ result: "failed" as const, message: messageOf(error) }),
        );
    findings.push({ check: name, ...outcome });
    const line = `${outcome.result.padEnd(9)}${name.padEnd(17)}${printable(outcome.message)}\n`;
    if (!options.json) process.stdout.write(line);
  }
  await fileSystems.close();
  if (options.json) printJson(findings);
  if (findings.some(({ result }) => result !== "ok")) process.exitCode = 1;
}
