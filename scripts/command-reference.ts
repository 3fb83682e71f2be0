import type { Command } from "commander";
import { foreignFlags } from "../cli/flags.js";
import { createProgram } from "../cli/program.js";

const introduction = `<!-- Generated from cli/program.ts by \`npm run docs\`. -->
# The \`spindle\` command

Results go to stdout; logs and progress go to stderr. The exit code is 0 only on success. With the driver on this
machine, \`submit\` exits with the program's own code. Everything after the program's path goes to the program.

Settings in code beat flags, flags beat \`--conf\`, and \`--conf\` beats \`spark-defaults.conf\`. That file is looked for
in \`SPINDLE_CONF_DIR\`, or else \`SPARK_CONF_DIR\`, or else the package's \`conf/\`. [Running on YARN](yarn.md) and
[A standalone cluster](standalone.md) say how the commands find a cluster.`;

function table(heading: string[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  return [line(heading), `|${"---|".repeat(heading.length)}`, ...rows.map(line)].join("\n");
}

function sentence(text: string): string {
  const marked = text.replace(/\b(spark|spindle)(\.\w+)+|local\S*\]|(?<!\S)--[\w-]+/g, "`$&`");
  return `${marked.replace(/^[a-z]/, (letter) => letter.toUpperCase()).replace(/\.$/, "")}.`;
}

function optionRows(command: Command): string[][] {
  return command.options
    .filter(({ hidden }) => !hidden)
    .map(({ flags, description }) => [`\`${flags}\``, sentence(description)]);
}

function fullName(command: Command): string {
  return command.parent?.parent ? `${command.parent.name()} ${command.name()}` : command.name();
}

/** The text of docs/commands.md. */
export function commandReference(): string {
  const commands = createProgram().commands.flatMap((each) => (each.commands.length > 0 ? each.commands : [each]));
  const has = (command: Command, row: string[]): boolean => optionRows(command).some(([flags]) => flags === row[0]);
  const common = optionRows(commands[0]).filter((row) => commands.every((command) => has(command, row)));
  const sections = commands.map((command) => {
    const argumentRows = command.registeredArguments.map((each) => [`\`${each.name()}\``, sentence(each.description)]);
    const own = optionRows(command).filter(([flags]) => !common.some(([shared]) => shared === flags));
    const usage = `\`\`\`\nspindle ${fullName(command)} ${command.usage()}\n\`\`\``;
    const rows = table(["Argument or option", "Meaning"], [...argumentRows, ...own]);
    return [`## ${fullName(command)}`, sentence(command.description()), usage, rows].join("\n\n");
  });
  const foreign = Object.entries(foreignFlags).map(([flag, advice]) => [`\`${flag}\``, sentence(advice)]);
  return `${[
    introduction,
    `## Options of every command\n\n${table(["Option", "Meaning"], common)}`,
    ...sections,
    `## Flags of \`spark-submit\` that Spindle refuses\n\n${table(["Flag", "Instead"], foreign)}`,
  ].join("\n\n")}\n`;
}
