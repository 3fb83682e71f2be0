import { type Command, Option } from "commander";
import type { SettingName, Settings } from "../src/base/conf/settings.js";
import { SpindleError } from "../src/base/util/errors.js";
import type { ClusterManager, SettingFlag } from "../src/cluster/manager.js";
import { clusterManagers, describeMasters, findMaster } from "../src/cluster/managers.js";

/** What commander makes of the flags below; the others are found through `settingFlags`. */
export interface SettingOptions {
  readonly conf?: readonly string[];
  readonly propertiesFile?: string;
  readonly verbose?: boolean;
}

const commonFlags: readonly [flags: string, setting: SettingName, description: string][] = [
  ["--master <master>", "spark.master", `where to run: ${describeMasters()}`],
  ["--deploy-mode <mode>", "spark.submit.deployMode", "client runs the driver here, and cluster on the cluster"],
  ["--name <name>", "spark.app.name", "the application's name"],
  ["--num-executors <count>", "spark.executor.instances", "executors to ask the cluster for"],
  ["--executor-cores <count>", "spark.executor.cores", "tasks that an executor runs at once"],
  ["--executor-memory <size>", "spark.executor.memory", "an executor's heap, such as 2g"],
  ["--driver-memory <size>", "spark.driver.memory", "the driver's heap"],
  ["--driver-cores <count>", "spark.driver.cores", "the driver's cores in cluster mode"],
  ["--files <paths>", "spark.files", "files for every executor, separated by commas; PATH#NAME renames one"],
  ["--archives <paths>", "spark.archives", "archives to unpack on every executor"],
  ["--preload <files>", "spindle.preload", "files to run first on the driver and in every thread, separated by commas"],
  ["--profile", "spindle.profile", "sample where tasks spend their time, and save tasks.cpuprofile"],
  ["--principal <principal>", "spark.kerberos.principal", "the Kerberos principal to log in as"],
  ["--keytab <file>", "spark.kerberos.keytab", "that principal's keytab"],
  ["--proxy-user <name>", "spindle.hadoop.proxyUser", "the user to act for on the cluster"],
];

/** Flags that are short for a setting. */
export const settingFlags: readonly SettingFlag[] = [
  ...commonFlags,
  ...clusterManagers.flatMap(({ flags = [] }) => flags),
];

const settingFlagNames = settingFlags.map(([flags]) => flags.split(" ")[0]);

const useNpm = "Install what the program needs with npm and import it: it is bundled with the program.";

const commonAdvice: Readonly<Record<string, string>> = {
  "--jars": useNpm,
  "--packages": useNpm,
  "--exclude-packages": useNpm,
  "--repositories": useNpm,
  "--driver-class-path": useNpm,
  "--py-files": "Import your other files: they are bundled with the program. Send data files with --files.",
  "--driver-java-options": "Use --conf spindle.driver.nodeOptions=OPTIONS.",
  "--driver-library-path": "Set LD_LIBRARY_PATH.",
  "--total-executor-cores": "Use --num-executors and --executor-cores.",
  "--kill": "Use spindle kill ID.",
  "--status": "Use spindle status ID.",
};

function gatherAdvice(): Record<string, string> {
  const advice = { ...commonAdvice };
  for (const [flag, text] of clusterManagers.flatMap(({ flagAdvice = {} }) => Object.entries(flagAdvice))) {
    advice[flag] = flag in advice ? `${advice[flag]} ${text}` : text;
  }
  for (const flag of settingFlagNames) delete advice[flag];
  return advice;
}

/** Flags of `spark-submit` that mean nothing to any manager, and what to do instead. */
export const foreignFlags: Readonly<Record<string, string>> = gatherAdvice();

/** Throws for a manager's flag, such as `--supervise`, that was given with a master that would ignore it. */
export function checkFlagFits(flags: string, setting: string, settings: Settings): void {
  const [flag] = flags.split(" ");
  const owns = (manager: ClusterManager): boolean => manager.flags?.some(([own]) => own === flags) ?? false;
  const owners = clusterManagers.filter(owns);
  if (owners.length === 0 || owners.some(({ harmlessFlags }) => harmlessFlags?.includes(flag))) return;
  const chosen = findMaster(settings)?.manager;
  // An unknown master has a message of its own.
  if (!chosen || owns(chosen)) return;
  const advice = settings.isSet("spark.master")
    ? (chosen.flagAdvice?.[flag] ?? commonAdvice[flag] ?? "")
    : `If the program chooses its master itself, use --conf ${setting}=VALUE.`;
  const master = settings.get("spark.master");
  throw new SpindleError(
    `${flag} needs --master ${describeMasters(owns)}, but the master is ${master}. ${advice}`.trim(),
  );
}

/** `--conf`, `--properties-file` and `--verbose`, and those of `settingFlags` that are named. */
export function addSettingFlags(command: Command, only: readonly string[] = []): Command {
  for (const [flags, setting, description] of settingFlags) {
    if (only.includes(flags.split(" ")[0])) command.option(flags, `${description} (${setting})`);
  }
  return command
    .option("-c, --conf <name=value>", "a setting; may be repeated", (pair, earlier: string[] = []) => [
      ...earlier,
      pair,
    ])
    .option("--properties-file <file>", "a file of settings, in place of spark-defaults.conf")
    .option("-v, --verbose", "show the settings in use, and log more");
}

/** The flags of `spark-submit`. Read them with `gatherSettings`. */
export function addApplicationFlags(command: Command): Command {
  addSettingFlags(command, settingFlagNames);
  for (const [flag, advice] of Object.entries(foreignFlags)) {
    command.addOption(new Option(`${flag} [value]`).hideHelp()).on(`option:${flag.slice(2)}`, () => {
      throw new SpindleError(`${flag} is a flag of spark-submit that Spindle does not have. ${advice}`);
    });
  }
  return command;
}
