import { type Command, Option } from "commander";
import type { ManagerCommand } from "../src/cluster/manager.js";
import { addSettingFlags, type SettingOptions } from "./flags.js";
import { printable, printTable } from "./output.js";

/** Adds a cluster manager's own command, such as the one that runs its daemon. */
export function addManagerCommand(parent: Command, declared: ManagerCommand): void {
  const command = parent.command(declared.name).description(declared.description);
  if ("commands" in declared) {
    for (const inner of declared.commands) addManagerCommand(command, inner);
    return;
  }
  if (declared.argument) command.argument(...declared.argument);
  for (const [flags, setting, description] of declared.flags) command.option(flags, `${description} (${setting})`);
  addSettingFlags(command).action(async () => {
    const options = command.opts<SettingOptions & Record<string, string | undefined>>();
    const pairs = declared.flags.flatMap(([flags, setting]) => {
      const value = options[new Option(flags).attributeName()];
      return value === undefined ? [] : `${setting}=${value}`;
    });
    const { gatherSettings } = await import("./settings.js");
    const settings = gatherSettings({ ...options, conf: [...(options.conf ?? []), ...pairs] });
    const line = (text: string): void => void process.stdout.write(`${printable(text)}\n`);
    await declared.run(settings, command.args[0], { line, table: printTable });
  });
}
