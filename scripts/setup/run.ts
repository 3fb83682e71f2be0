import { execFile, type SpawnSyncOptions, spawnSync } from "node:child_process";
import { promisify } from "node:util";
import { projectRoot } from "./cache.js";

/** Runs a command to its end and returns its standard output. A failure's error holds the end of what it printed. */
export function run(command: string, args: string[], options: SpawnSyncOptions = {}): string {
  const result = spawnSync(command, args, { maxBuffer: 256 * 1024 * 1024, ...options, encoding: "utf8" });
  if (result.status === 0) return result.stdout;
  const output = result.error?.message ?? `${result.stdout}${result.stderr}`.slice(-4000);
  throw new Error(`${[command, ...args].join(" ")} failed:\n${output}`);
}

/** Calls an export of one of the project's files. Installers block, so this is how several run at once. */
export async function callInOwnProcess(file: string, name: string): Promise<void> {
  const args = ["--import", "tsx", "--input-type=module", "-e", `(await import("./${file}")).${name}()`];
  await promisify(execFile)(process.execPath, args, { cwd: projectRoot });
}

export function hasCommand(command: string): boolean {
  return spawnSync("sh", ["-c", 'command -v "$1"', "sh", command]).status === 0;
}
