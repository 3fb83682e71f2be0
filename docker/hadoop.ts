import { once } from "node:events";
import { cpSync, existsSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { projectRoot } from "../scripts/setup/cache.js";
import { type ClusterOptions, HadoopCluster, profileNames } from "./cluster/cluster.js";
import type { Site } from "./cluster/plan.js";

const defaultFolder = join(projectRoot, ".hadoop");
type Flags = Omit<ClusterOptions, "site"> & { folder: string; set?: Site };

function addSetting(text: string, site: Site = {}): Site {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  return { ...site, [text.slice(0, equals)]: text.slice(equals + 1) };
}

function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number from 1.");
  return Number(text);
}

function withClusterFlags(command: Command): Command {
  return command
    .option("--version <version>", "a Hadoop line (3.3, 3.4, 3.5) or release")
    .addOption(new Option("--scheduler <name>", "YARN's scheduler").choices(["capacity", "fair"]))
    .option("--node-managers <count>", "how many NodeManagers (default: 2, and 3 in the hosts profile)", wholeNumber)
    .option("--http-fs", "add an HttpFS server")
    .option("--first-port <port>", "the first of the consecutive ports to use (default: a free range)", wholeNumber)
    .option("--set <name=value>", "a Hadoop setting; may be repeated", addSetting);
}

const program = new Command("npm run hadoop --").description("Apache Hadoop's HDFS and YARN on this machine");

withClusterFlags(program.command("start").description("start a new, empty cluster and leave it running"))
  .option("--folder <folder>", "where its settings, data and logs go", defaultFolder)
  .addOption(new Option("--profile <name>", "the kind of cluster").choices(profileNames))
  .action(async (flags: Flags) => {
    const cluster = await HadoopCluster.start({ ...flags, site: flags.set, detached: true });
    console.error(`Hadoop ${cluster.version} is running. Its logs are in ${join(cluster.folder, "logs")}.`);
    for (const name of Object.keys(cluster.urls))
      console.error(`  ${name.padEnd(18)}${await cluster.reachableUrl(name)}`);
    if (flags.profile === "hosts") console.error("To use it: npm run hadoop -- run client COMMAND");
    for (const [name, value] of Object.entries(cluster.environment)) console.log(`export ${name}="${value}"`);
  });

program
  .command("stop")
  .description("end the cluster's daemons and containers")
  .option("--folder <folder>", "the cluster's folder", defaultFolder)
  .action(async ({ folder }: Flags) => {
    if (existsSync(folder)) await HadoopCluster.open(folder).stop();
  });

program
  .enablePositionalOptions()
  .command("run <host> <command> [args...]")
  .description("run a command on a host of the hosts profile")
  .option("--folder <folder>", "the cluster's folder", defaultFolder)
  .passThroughOptions()
  .action(async (name: string, command: string, args: string[], { folder }: Flags) => {
    const { hosts, environment } = HadoopCluster.open(folder);
    const asClient = name === "client" ? { cwd: process.env.INIT_CWD ?? process.cwd(), env: environment } : {};
    const [code] = await once(hosts.get(name).spawn(command, args, { ...asClient, stdio: "inherit" }), "exit");
    process.exitCode = code ?? 1;
  });

withClusterFlags(program.command("export <folder>"))
  .description("write a cluster that FOLDER/bin/start-all runs anywhere with only Java and a shell")
  .action(async (folder: string, flags: Flags) => {
    await HadoopCluster.create({ ...flags, site: flags.set, folder });
    for (const link of [join(folder, "lib"), join(folder, "httpfs-lib")].filter((each) => existsSync(each))) {
      const jars = realpathSync(link);
      unlinkSync(link);
      cpSync(jars, link, { recursive: true });
    }
  });

// Exiting, unlike dying of the signal, ends the daemons of a cluster that is still starting.
process.on("SIGINT", () => process.exit(130));
await program.parseAsync().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
