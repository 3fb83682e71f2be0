import { randomBytes } from "node:crypto";
import { SpindleError } from "../../../base/util/errors.js";
import { onLocalDisk } from "../../../io/fs/table.js";
import { formatBytes, plural } from "../../../monitoring/ui/format.js";
import type { ClusterCheck } from "../../commands.js";
import { ClientModeBackend } from "../client-mode.js";
import { yarnSettings } from "../settings.js";
import { checkFits, executorSize, masterSize } from "../sizes.js";
import { Staging } from "../staging.js";
import { openResourceManager } from "../submit.js";
import { whyWaiting } from "../watch.js";

type Check = ClusterCheck["run"];

const startPatienceMs = 180_000;

const siteFiles: Check = async (fileSystems) => {
  const { folders, usesKerberos } = await fileSystems.configuration();
  await openResourceManager(fileSystems);
  return `${folders.join(" and ") || "none, only settings"}; ${usesKerberos ? "Kerberos" : "simple authentication"}`;
};

const resourceManager: Check = async (fileSystems) => {
  const manager = await openResourceManager(fileSystems);
  // Only an attempt shows whether it takes applications over REST.
  await manager.newApplication();
  const [version, nodes] = await Promise.all([manager.version(), manager.nodes()]);
  if (nodes.length === 0) {
    throw new SpindleError(`${manager.address} has no healthy NodeManager. Look at Nodes on its web page.`);
  }
  const free = formatBytes(nodes.reduce((sum, node) => sum + node.freeMemoryMb, 0) * 2 ** 20);
  const found = `${plural(nodes.length, "node")}, ${free} free`;
  return `Hadoop ${version ? `${version} ` : ""}at ${manager.address}, ${found}; submits over ${manager.way}`;
};

const hdfs: Check = async (fileSystems) => {
  const staging = await Staging.open(fileSystems);
  if (
    onLocalDisk(staging.home) !== undefined &&
    fileSystems.settings.read(yarnSettings, "spark.yarn.stagingDir") === undefined
  ) {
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
  const wanted = settings.read(yarnSettings, "spark.yarn.queue");
  const found = queues.find((name) => `.${name}`.endsWith(`.${wanted}`) || wanted.endsWith(`.${name}`));
  // A cluster's placement rules may choose a queue for those who name none.
  if (!found && "spark.yarn.queue" in settings.entries) {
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

export const checks: readonly ClusterCheck[] = [
  { name: "Site files", run: siteFiles, needs: [] },
  { name: "ResourceManager", run: resourceManager, needs: ["Site files"] },
  { name: "HDFS", run: hdfs, needs: ["Site files"] },
  { name: "Queue", run: queue, needs: ["ResourceManager"] },
  { name: "Node.js", run: node, needs: ["HDFS", "Queue"] },
];
