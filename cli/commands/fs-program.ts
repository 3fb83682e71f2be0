import type { Command } from "commander";
import { addSettingFlags } from "../flags.js";

/** The arguments and help of `spindle fs`. */
export function addFsCommands(program: Command): void {
  const group = program
    .command("fs")
    .description("list, copy and remove files on any file system that Spindle reads")
    .showHelpAfterError();
  const command = (name: string, description: string): Command =>
    addSettingFlags(group.command(name).description(description), ["--principal", "--keytab", "--proxy-user"]);
  const commands = () => import("./fs.js");
  const force = ["-f, --force", "replace files that exist"] as const;
  const quiet = ["-q, --quiet", "show no progress"] as const;

  command("ls", "list files and folders. In every fs command, a path with no scheme is on the default file system")
    .argument("[paths...]", "paths or quoted globs; by default your HDFS home, or with no cluster the working folder")
    .option("-R, --recursive", "the folders inside too")
    .option("-d, --directory", "a folder itself, not what is in it")
    .option("-h, --human-readable", "sizes in KiB, MiB and so on")
    .option("-C, --paths-only", "only the paths")
    .option("--json", "print JSON")
    .action(async (paths, options) => (await commands()).ls(paths, options));

  command("put", "upload files and folders, making any missing parents. Each file appears whole or not at all")
    .usage("[options] <sources...> [destination]")
    .argument(
      "<paths...>",
      "local paths or globs, or - for stdin, then the destination (your home by default). Sources go inside a destination that is a folder or ends in /",
    )
    .option(...force)
    .option(...quiet)
    .action(async (paths, options) => (await commands()).put(paths, options));

  command("get", "download files and folders, making any missing parents. Each file appears whole or not at all")
    .usage("[options] <sources...> [destination]")
    .argument(
      "<paths...>",
      "paths or quoted globs, then the local destination (the working folder by default), or - for stdout. Sources go inside a destination that is a folder or ends in /",
    )
    .option(...force)
    .option(...quiet)
    .action(async (paths, options) => (await commands()).get(paths, options));

  command("cat", "print files as they are stored")
    .argument("<paths...>", "files or quoted globs")
    .action(async (paths, options) => (await commands()).cat(paths, options));

  command("rm", "remove files: to the trash on an HDFS that has it on, and otherwise for good")
    .argument("<paths...>", "paths or quoted globs. A root, and what holds your home or working folder, is refused")
    .option("-r, --recursive", "folders too, with all that is in them")
    .option("-R", "the same as --recursive")
    .option("-f, --force", "a path that does not exist is no error")
    .option("--skip-trash", "remove for good")
    .option("-q, --quiet", "do not name what is removed")
    .action(async (paths, options) => (await commands()).rm(paths, options));

  command("mkdir", "make folders")
    .argument("<paths...>", "the new folders")
    .option("-p, --parents", "make missing parents too; a folder that exists is no error")
    .action(async (paths, options) => (await commands()).mkdir(paths, options));
}
