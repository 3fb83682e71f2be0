import { Command, Option } from "commander";
import { version } from "../src/base/util/runtime.js";
import { clusterManagers, describeMasters } from "../src/cluster/managers.js";
import { addFsCommands } from "./commands/fs-program.js";
import { addApplicationFlags, addSettingFlags } from "./flags.js";
import { addManagerCommand } from "./manager-commands.js";

const repeated = (text: string, all: string[] = []): string[] => [...all, text];

/** Every command's arguments and help. What a command does is in `commands/`, loaded only when it runs. */
export function createProgram(): Command {
  const program = new Command("spindle")
    .description("Spark in TypeScript, on one machine or on a cluster")
    .version(version)
    .enablePositionalOptions();

  addApplicationFlags(
    program
      .command("submit")
      .description("run a program, here or on a cluster")
      .argument("<program>", "a .ts or .js file")
      .argument("[args...]", "the program's own arguments")
      .option("--class <name>", "call this export of the program, or its main, with the arguments")
      .passThroughOptions(),
  ).action(async (file, args, options) => (await import("./commands/submit.js")).submit(file, args, options));

  addApplicationFlags(
    program.command("shell").description("explore data in TypeScript, with a SparkContext ready as sc"),
  ).action(async (options) => (await import("./shell/index.js")).shell(options));

  addApplicationFlags(
    program
      .command("sql")
      .description("run SQL at a prompt, or from text, a file or standard input")
      .option("-e, --execute <text>", "run these statements")
      .option("-f, --file <path>", "run this file's statements")
      .option("-i, --init <path>", "run this file's statements first, printing nothing")
      .option(
        "-d, --define <name=value>",
        "a value to put in place of its name in the statements; may be repeated",
        repeated,
      )
      .option("--hivevar <name=value>", "the same as --define", repeated)
      .option("--hiveconf <name=value>", "the same as --define", repeated)
      .option("--database <name>", "the database to start in")
      .addOption(
        new Option("-o, --output <format>", "how to print rows").choices(["table", "csv", "json"]).default("table"),
      ),
  ).action(async (options) => (await import("./sql/index.js")).sql(options));

  const clusters = describeMasters(({ loadCommands }) => loadCommands);
  const master = ["--master <master>", `the cluster to ask: ${clusters} (spark.master)`] as const;
  const clusterCommand = (name: string, description: string, ...flags: string[]): Command =>
    addSettingFlags(
      program
        .command(name)
        .description(description)
        .option(...master),
      [...flags, "--principal", "--keytab", "--proxy-user"],
    );
  const id = ["<id>", "an application id"] as const;
  const json = ["--json", "print JSON"] as const;
  const applications = () => import("./commands/applications.js");

  clusterCommand("status", "show how an application stands")
    .argument(...id)
    .option(...json)
    .action(async (id, options) => (await applications()).status(id, options));

  clusterCommand("list", "list the Spindle applications that are running or waiting on the cluster")
    .option("-a, --all", "ended ones too")
    .option("--user <name>", "only this user's")
    .option(...json)
    .action(async (options) => (await applications()).list(options));

  clusterCommand("kill", "end an application, and wait until it has ended")
    .argument(...id)
    .option(...json)
    .action(async (id, options) => (await applications()).kill(id, options));

  clusterCommand("logs", "print what an application's processes have written, while it runs or afterwards")
    .argument(...id)
    .option("-f, --follow", "go on until the application ends")
    .option("--driver", "only the application's own process on the cluster, which in cluster mode holds the driver")
    .option("--executor <id>", "only this executor")
    .action(async (id, options) => (await import("./commands/logs.js")).logs(id, options));

  clusterCommand(
    "doctor",
    "check that this machine can run programs on the cluster, and say how to fix what fails",
    ...clusterManagers.flatMap(({ doctorFlags = [] }) => doctorFlags),
    "--executor-cores",
    "--executor-memory",
  )
    .option(...json)
    .action(async (options) => (await import("./commands/doctor.js")).doctor(options));

  addSettingFlags(
    program
      .command("history")
      .description("show finished and crashed applications in the web UI, from their event logs")
      .option("--dir <folder>", "the event logs, local or on HDFS (spark.history.fs.logDirectory)")
      .option("--port <port>", "the port to listen on, 18080 by default (spark.history.ui.port)")
      .option("--host <address>", "the address to listen on, loopback by default (spindle.ui.host)"),
  ).action(async (options) => (await import("./commands/history.js")).history(options));

  addFsCommands(program);
  for (const command of clusterManagers.flatMap(({ ownCommands = [] }) => ownCommands))
    addManagerCommand(program, command);

  return program;
}
