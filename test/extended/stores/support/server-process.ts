import { execFile, type SpawnOptions, spawn } from "node:child_process";
import { chmodSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

/** The processes of one server, in a folder of their own. */
export class ServerProcesses {
  readonly folder: string;
  private readonly stops: (() => Promise<unknown>)[] = [];

  constructor(private readonly name: string) {
    this.folder = mkdtempSync(join(tmpdir(), `spindle-${name}-`));
    chmodSync(this.folder, 0o755);
  }

  /** Resolves once `probe` does. If the process ends first or stays silent, stops all and fails with the log. */
  async start(
    command: string,
    args: string[],
    probe: () => Promise<unknown>,
    { killSignal = "SIGKILL", ...options }: SpawnOptions = {},
  ): Promise<void> {
    const logFile = join(this.folder, `${this.stops.length}.log`);
    const log = openSync(logFile, "a");
    const child = spawn(command, args, { cwd: this.folder, ...options, stdio: ["ignore", log, log] });
    let hasEnded = false;
    const ended = new Promise((resolve) => child.once("exit", resolve).once("error", resolve)).then(() => {
      hasEnded = true;
    });
    const kill = () => child.kill(killSignal);
    process.once("exit", kill);
    this.stops.push(() => {
      process.off("exit", kill);
      kill();
      return ended;
    });
    for (const deadline = Date.now() + 10 * 60_000; ; await sleep(250)) {
      try {
        return void (await probe());
      } catch (error) {
        if (!hasEnded && Date.now() < deadline) continue;
        const output = readFileSync(logFile, "utf8").slice(-4000);
        await this.stop();
        throw new Error(`${this.name} did not start (${error}):\n${output}`);
      }
    }
  }

  /** Runs a command to its end. If it fails, stops all. */
  async run(command: string, args: string[]): Promise<void> {
    await promisify(execFile)(command, args, { cwd: this.folder, timeout: 10 * 60_000 }).catch(async (error) => {
      await this.stop();
      throw error;
    });
  }

  /** Keeps the folder, for another start. */
  async kill(): Promise<void> {
    await Promise.all(this.stops.splice(0).map((stop) => stop()));
  }

  async stop(): Promise<void> {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
