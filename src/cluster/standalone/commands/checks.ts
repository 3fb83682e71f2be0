import { randomBytes } from "node:crypto";
import { listen } from "../../../base/net/index.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { deferred } from "../../../base/util/eventually.js";
import type { Registration } from "../../../engine/executor/protocol.js";
import { plural } from "../../../monitoring/ui/format.js";
import type { ClusterCheck } from "../../commands.js";
import { executorSize } from "../../executor-process.js";
import { withAccess } from "../access.js";
import { StandaloneBackend } from "../backend.js";
import { describeSize, timesFitting, totalOf } from "../records.js";
import { ClusterSecret } from "../secret.js";
import { formatAddress } from "../settings.js";

type Check = ClusterCheck["run"];

const masterPatienceMs = 3000;
const startPatienceMs = 30_000;

const secret: Check = async ({ settings }) => plural(ClusterSecret.read(settings).text.length, "character");

const master: Check = ({ settings }) =>
  withAccess(settings, async (access) => {
    const { address, webUrl } = await access.currentLeader(masterPatienceMs);
    return `${formatAddress(address)} leads, ${settings.get("spark.ssl.rpc.enabled") ? "with" : "without"} TLS; ${webUrl}`;
  });

const workers: Check = ({ settings }) =>
  withAccess(settings, async (access) => {
    const alive = (await access.describe("none")).workers.filter(({ state }) => state === "ALIVE");
    if (alive.length === 0) throw new SpindleError('The cluster has no worker. Start one with "spindle worker".');
    const reaching = alive.map(async (worker) => {
      const connection = await access.connect(worker).catch((error) => {
        throw new SpindleError(`${messageOf(error)} Open that port, or give ${worker.id} another --host or --port.`);
      });
      connection.destroy();
    });
    await Promise.all(reaching);
    const size = executorSize(settings);
    if (!alive.some((worker) => timesFitting(size, worker) > 0)) {
      throw new SpindleError(
        `No worker has an executor's ${describeSize(size)}. Lower --executor-cores or --executor-memory.`,
      );
    }
    return `${plural(alive.length, "worker")} within reach, with ${describeSize(totalOf(alive))}`;
  });

/** Has one executor call this machine, which is as much of a client-mode application as can go wrong. */
const executor: Check = async (fileSystems) => {
  const settings = fileSystems.settings.with({
    "spark.app.name": "spindle doctor",
    "spark.executor.instances": "1",
    "spark.executor.maxNumFailures": "1",
    "spark.driver.supervise": "false",
  });
  const backend = new StandaloneBackend(settings);
  const called = deferred<Registration>();
  const late = new SpindleError("No executor has called. Is the cluster full, or this machine behind a firewall?");
  const timer = setTimeout(() => called.reject(late), startPatienceMs);
  const key = randomBytes(32);
  const { bind, advertise } = await backend.driverHost().catch((error) => {
    clearTimeout(timer);
    throw error;
  });
  let succeeded = false;
  const endpoint = { host: bind, port: settings.get("spark.driver.port"), secret: key, settings };
  // It is never answered, and so waits to be stopped.
  const register = (registration: Registration): Promise<never> => new Promise(() => called.resolve(registration));
  const listening = listen(endpoint, (connection) => connection.handle({ register }));
  try {
    const driver = { host: advertise, port: (await listening).port };
    backend.setDemand({ executors: 1, tasksByHost: {}, excludedHosts: [] });
    const listener = { executorExited: () => {}, failed: called.reject };
    const starting = backend.start({ settings, driver, secret: key, uiUrl: undefined }, listener);
    const [{ host }] = await Promise.all([called.promise, starting]);
    succeeded = true;
    return `one started on ${host} and reached this machine at ${advertise}`;
  } finally {
    clearTimeout(timer);
    await backend.stop({ succeeded });
    await (await listening).close();
  }
};

export const checks: readonly ClusterCheck[] = [
  { name: "Secret", run: secret, needs: [] },
  { name: "Master", run: master, needs: ["Secret"] },
  { name: "Workers", run: workers, needs: ["Master"] },
  { name: "Executor", run: executor, needs: ["Workers"] },
];
