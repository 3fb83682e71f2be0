import { existsSync, readFileSync } from "node:fs";
import { hostname, networkInterfaces } from "node:os";
import { join } from "node:path";
import { confFolder } from "../../../base/conf/launch.js";
import type { Settings } from "../../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { standaloneSettings } from "../settings.js";

export interface ListedWorker {
  /** As `ssh` takes it: HOST or USER@HOST. */
  readonly host: string;
  readonly settings: Readonly<Record<string, string>>;
}

const lineFlags: Record<string, string> = {
  "--host": "spindle.worker.host",
  "--port": "spindle.worker.port",
  "--cores": "spindle.worker.cores",
  "--memory": "spindle.worker.memory",
  "--work-dir": "spindle.worker.dir",
  "--webui-port": "spark.worker.ui.port",
};

/** Each line is a host, and then any flags of `spindle worker`. */
export function parseWorkers(text: string, file: string): ListedWorker[] {
  const workers: ListedWorker[] = [];
  for (const [index, line] of text.split("\n").entries()) {
    const [host, ...words] = line
      .replace(/#.*/s, "")
      .trim()
      .split(/[\s=]+/);
    const refuse = (problem: string): never => {
      throw new SpindleError(`${file}, line ${index + 1}: ${problem}`);
    };
    if (host === "") continue;
    if (!/^(\w[\w.-]*@)?[\w:][\w.:-]*$/.test(host)) refuse(`"${host}" is not a host. Write HOST or USER@HOST.`);
    if (workers.some((worker) => worker.host === host)) refuse(`${host} is listed twice.`);
    const settings: Record<string, string> = {};
    for (let at = 0; at < words.length; at += 2) {
      if (!Object.hasOwn(lineFlags, words[at]) || at + 1 === words.length) {
        refuse(`after the host come ${Object.keys(lineFlags).join(", ")}, each with a value, but not "${words[at]}".`);
      }
      settings[lineFlags[words[at]]] = words[at + 1];
    }
    workers.push({ host, settings });
  }
  return workers;
}

/** Without a list, as in Spark, the one worker is this machine. */
export function listedWorkers(settings: Settings): ListedWorker[] {
  const named = settings.read(standaloneSettings, "spindle.cluster.workersFile");
  const folders = process.env.SPINDLE_CONF_DIR || process.env.SPARK_CONF_DIR ? [confFolder()] : ["conf", confFolder()];
  const file = named ?? folders.map((folder) => join(folder, "workers")).find(existsSync);
  if (file === undefined) return [{ host: "localhost", settings: {} }];
  let text: string;
  try {
    text = readFileSync(file, "utf8");
  } catch (error) {
    throw new SpindleError(`Cannot read the list of workers: ${messageOf(error)}.`);
  }
  const workers = parseWorkers(text, file);
  if (workers.length === 0) throw new SpindleError(`${file} lists no worker. Write one host on each line.`);
  return workers;
}

/** Unless a master is named, it is on this machine. */
export function withOwnMaster(settings: Settings): Settings {
  if (settings.isSet("spark.master") && !settings.get("spark.master").trim().startsWith("local")) return settings;
  const host = settings.read(standaloneSettings, "spindle.master.host") ?? hostname();
  return settings.with({
    "spark.master": `spark://${host}:${settings.read(standaloneSettings, "spindle.master.port")}`,
  });
}

export function isThisMachine(host: string): boolean {
  const addresses = Object.values(networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address));
  return ["localhost", hostname(), ...addresses].includes(host);
}
