import { type Command, Option } from "commander";
import type { SettingName } from "../src/base/conf/settings.js";
import { SpindleError } from "../src/base/util/errors.js";

/** What commander makes of the flags below; the others are found through `settingFlags`. */
export interface SettingOptions {
  readonly conf?: readonly string[];
  readonly propertiesFile?: string;
  readonly verbose?: boolean;
}

/** Flags that are short for a setting. */
export const settingFlags: readonly [flags: string, setting: SettingName, description: string][] = [
  [
    "--master <master>",
    "spark.master",
    "where to run: local, local[N], local[*], local-cluster[executors,cores,MB] or yarn",
  ],
  ["--deploy-mode <mode>", "spark.submit.deployMode", "client runs the driver here, and cluster on YARN"],
  ["--name <name>", "spark.app.name", "the application's name"],
  ["--queue <queue>", "spark.yarn.queue", "the YARN queue"],
  ["--num-executors <count>", "spark.executor.instances", "executors to ask YARN for"],
  ["--executor-cores <count>", "spark.executor.cores", "tasks that an executor runs at once"],
  ["--executor-memory <size>", "spark.executor.memory", "an executor's heap, such as 2g"],
  ["--driver-memory <size>", "spark.driver.memory", "the driver's heap"],
  ["--driver-cores <count>", "spark.driver.cores", "the driver's cores in cluster mode"],
  ["--files <paths>", "spark.files", "files for every executor, separated by commas; PATH#NAME renames one"],
  ["--archives <paths>", "spark.archives", "archives to unpack on every executor"],
  ["--principal <principal>", "spark.kerberos.principal", "the Kerberos principal to log in as"],
  ["--keytab <file>", "spark.kerberos.keytab", "that principal's keytab"],
];

const useNpm = "Install what the program needs with npm and import it: it is bundled with the program.";

/** Flags of `spark-submit` that mean nothing here, and what to do instead. */
export const foreignFlags: Readonly<Record<string, string>> = {
  "--jars": useNpm,
  "--packages": useNpm,
  "--exclude-packages": useNpm,
  "--repositories": useNpm,
  "--driver-class-path": useNpm,
  "--py-files": "Import your other files: they are bundled with the program. Send data files with --files.",
  "--driver-java-options": "Use --conf spindle.driver.nodeOptions=OPTIONS.",
  "--driver-library-path":
    "Set LD_LIBRARY_PATH, or in cluster mode --conf spark.yarn.appMasterEnv.LD_LIBRARY_PATH=DIR.",
  "--total-executor-cores": "Use --num-executors and --executor-cores.",
  "--supervise": "YARN restarts a cluster-mode driver up to spark.yarn.maxAppAttempts times.",
  "--proxy-user": "Set HADOOP_USER_NAME, or with Kerberos use --principal and --keytab.",
  "--kill": "Use spindle kill ID.",
  "--status": "Use spindle status ID.",
};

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
  addSettingFlags(
    command,
    settingFlags.map(([flags]) => flags.split(" ")[0]),
  );
  for (const [flag, advice] of Object.entries(foreignFlags)) {
    command.addOption(new Option(`${flag} [value]`).hideHelp()).on(`option:${flag.slice(2)}`, () => {
      throw new SpindleError(`${flag} is a flag of spark-submit that Spindle does not have. ${advice}`);
    });
  }
  return command;
}
