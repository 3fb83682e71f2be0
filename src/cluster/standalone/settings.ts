import { duration, flag, integer, list, oneOf, size, text } from "../../base/conf/setting.js";
import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";

export const standaloneSettings = {
  "spark.cores.max": integer(1)(
    undefined,
    "The most cores that the application's executors take. Without this or `spark.executor.instances`, it takes all that are free.",
  ),
  "spark.driver.supervise": flag("false", "Start a cluster-mode driver again when it fails or its worker is lost."),
  "spark.standalone.submit.waitAppCompletion": flag(
    "true",
    "Whether `spindle submit` waits for a cluster-mode application.",
  ),
  "spindle.standalone.masterTimeout": duration()(
    "20s",
    "How long a command or a new application looks for a leading master. Workers and running applications never give up.",
  ),
  "spark.authenticate.secret.file": text(
    undefined,
    "The file with the cluster's secret, unless `SPINDLE_SECRET` is set. By default `SPINDLE_SECRET_FILE`, or else `~/.spindle/secret`.",
  ),
  "spindle.master.host": text(undefined, "The address that a master listens on. By default, all of its machine's."),
  "spindle.master.port": integer()("7077", "A master's port; 0 takes a free one."),
  "spark.master.ui.port": integer()("8080", "The port of a master's web page, or the next free one."),
  "spark.deploy.defaultCores": integer(1)(
    undefined,
    "On a master: the most cores for an application that sets no limit of its own.",
  ),
  "spark.deploy.spreadOutApps": flag("true", "On a master: spread executors over workers, rather than fill each."),
  "spark.deploy.retainedApplications": integer(1)("200", "Ended applications that a master remembers."),
  "spark.deploy.recoveryMode": oneOf("NONE", "FILESYSTEM", "ZOOKEEPER")("NONE", "Where masters store their state."),
  "spark.deploy.recoveryDirectory": text(undefined, "The local folder of `FILESYSTEM` recovery."),
  "spark.deploy.zookeeper.url": list(undefined, "ZooKeeper's servers, each as HOST:PORT."),
  "spark.deploy.zookeeper.dir": text("/spindle", "The cluster's own node in ZooKeeper."),
  "spindle.deploy.zookeeper.sessionTimeout": duration()(
    "6s",
    "The silence after which a standby master takes over. The silent master stops leading after half of it.",
  ),
  "spark.worker.timeout": duration()("60s", "On a master: the silence after which a worker counts as lost."),
  "spindle.worker.host": text(
    undefined,
    "The address of a worker and of its processes. By default, the one from which it reaches the master.",
  ),
  "spindle.worker.port": integer()("0", "The port on which a worker serves logs and programs; 0 takes a free one."),
  "spark.worker.ui.port": integer()("8081", "The port of a worker's web page, or the next free one."),
  "spindle.worker.cores": integer(1)(undefined, "The cores that a worker offers. By default, all."),
  "spindle.worker.memory": size("m")(
    undefined,
    "The heap that a worker offers. By default, three quarters of its machine's memory, and at least 1g.",
  ),
  "spindle.worker.dir": text(undefined, "A worker's folder. By default `~/.spindle/work/HOSTNAME`."),
  "spindle.worker.drainTimeout": duration()("10min", "How long a draining worker waits for its processes."),
  "spark.worker.cleanup.enabled": flag("true", "Whether a worker deletes old logs and programs."),
  "spark.worker.cleanup.interval": duration()("30min", "How often it looks for them."),
  "spark.worker.cleanup.appDataTtl": duration()("7d", "How long they stay after their last use."),
  "spark.ssl.standalone.enabled": flag("false", "Serve the masters' and workers' web pages over HTTPS."),
  "spark.ssl.standalone.certChain": text(undefined, "The PEM file with their certificate."),
  "spark.ssl.standalone.privateKey": text(undefined, "The PEM file with its key."),
  "spindle.cluster.workersFile": text(undefined, "The hosts for `spindle cluster start`. By default `conf/workers`."),
  "spindle.cluster.sshOptions": text("", "More options for its `ssh`, separated by spaces."),
  "spindle.cluster.home": text(
    ".spindle",
    "Its folder on each host, for Spindle and the daemons' logs. A relative path starts at the home folder.",
  ),
};

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Undefined unless it is HOST or HOST:PORT. */
export function parseAddress(text: string, defaultPort: number): Address | undefined {
  const [, name, bracketed, port = defaultPort] = /^(?:(\w[\w.-]*)|\[([\da-f:.]+)\])(?::(\d+))?$/i.exec(text) ?? [];
  const host = name ?? bracketed;
  return host && Number(port) > 0 && Number(port) < 65_536 ? { host, port: Number(port) } : undefined;
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

export function mastersOf(settings: Settings): Address[] {
  const url = settings.get("spark.master").trim();
  const parts = url.replace(/\/$/, "").split(",");
  const masters = parts.map((part) => parseAddress(part.trim().replace(/^spark:\/\//, ""), 7077));
  if (url.startsWith("spark://") && masters.every((master) => master !== undefined)) return masters;
  throw new SpindleError(
    `"${url}" is not the address of a standalone cluster. Write spark://HOST:7077, or spark://HOST:7077,HOST2:7077 for several masters.`,
  );
}

/** True for an application that has not said how many executors it wants. */
export function takesAllCores(settings: Settings): boolean {
  return !settings.isSet("spark.executor.instances") && !settings.get("spark.dynamicAllocation.enabled");
}
