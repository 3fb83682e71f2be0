import { type ChildProcess, execFile, type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { run } from "../../scripts/setup/run.js";
import { holderRuns, processesBeside, signal } from "./namespaces.js";

export interface HostRecord {
  readonly name: string;
  readonly address: string;
  readonly bare: boolean;
  readonly folder: string;
  /** The process that holds its namespaces, and the one that holds the switch's. */
  readonly holder: number;
  readonly switchHolder: number;
  /** Its cable's name at the switch. */
  readonly cable: string;
}

export interface RunOptions {
  /** As the host sees it. The default is its `disk`. */
  cwd?: string;
  /** Added to the host's environment, which on a bare host has only PATH, HOME and LANG. */
  env?: NodeJS.ProcessEnv;
}

export function hostsFile(addresses: Record<string, string | readonly string[]>): string {
  const lines = Object.entries({ localhost: "127.0.0.1", ...addresses }).flatMap(([name, each]) =>
    [each].flat().map((address) => `${address} ${name}\n`),
  );
  return lines.join("");
}

const relay = `process.once("message", (port, server) => {
  server.on("connection", (near) => {
    const far = require("node:net").connect(port, process.argv[1]);
    near.on("error", () => far.destroy()).pipe(far).on("error", () => near.destroy()).pipe(near);
  });
  process.disconnect();
});`;

/** One machine of a `Hosts`. Process ids are the same on it as outside. */
export class Host {
  readonly name: string;
  readonly address: string;
  /** A folder with the same path on the host and outside. Other bare hosts do not see it. */
  readonly disk: string;

  constructor(
    private readonly record: HostRecord,
    private readonly addresses: Record<string, string>,
  ) {
    this.name = record.name;
    this.address = record.address;
    this.disk = join(record.folder, "disk");
  }

  /** As `child_process.spawn`. The child is the command itself, so its id and signals work as usual. */
  spawn(command: string, args: readonly string[] = [], options: RunOptions & SpawnOptions = {}): ChildProcess {
    return spawn("nsenter", this.entering(command, args, options), { ...options, ...this.surroundings(options) });
  }

  /** Runs a command to its end and returns its standard output. A failure's error holds its standard error. */
  async run(command: string, args: readonly string[] = [], options: RunOptions = {}): Promise<string> {
    const settings = { ...this.surroundings(options), maxBuffer: 256 * 1024 * 1024 };
    return (await promisify(execFile)("nsenter", this.entering(command, args, options), settings)).stdout;
  }

  /** Rewrites its /etc/hosts: the true addresses of all hosts, but for `changes`. */
  resolveNames(changes: Record<string, string | readonly string[]> = {}): void {
    writeFileSync(join(this.record.folder, "hosts"), hostsFile({ ...this.addresses, ...changes }));
  }

  /** Opens a port on the caller's loopback that leads to `port` of this host, until the host is killed. */
  async forward(port: number): Promise<number> {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const args = ["--target", this.holder(), "--net", process.execPath, "-e", relay, this.address];
    const child = spawn("nsenter", args, { stdio: ["ignore", "ignore", "ignore", "ipc"], detached: true });
    child.send(port, server);
    await once(child, "disconnect");
    child.unref();
    const near = (server.address() as AddressInfo).port;
    server.close();
    return near;
  }

  /** The ids of the processes that run on it. */
  processes(): number[] {
    return holderRuns(this.record.holder, this.record.folder) ? processesBeside(this.record.holder) : [];
  }

  /** From now on the switch drops its packets, both ways. Its processes run on. */
  cutOff(): void {
    this.setCable("nomaster");
  }

  /** Connects it again after `cutOff` or `kill`. */
  heal(): void {
    this.setCable("master", "switch");
  }

  /** A power cut: every process ends, and no peer is told. After `heal` it can run commands again, with the same disk. */
  async kill(): Promise<void> {
    this.cutOff();
    await this.endProcesses();
  }

  /** SIGKILL for all its processes, with the network up, so that peers see their connections close. */
  async endProcesses(): Promise<void> {
    for (let left = this.processes(); left.length > 0; left = this.processes()) {
      for (const pid of left) signal(pid, "SIGKILL");
      await sleep(20);
    }
  }

  private holder(): string {
    if (!holderRuns(this.record.holder, this.record.folder)) throw new Error(`The host ${this.name} was stopped.`);
    return String(this.record.holder);
  }

  private setCable(...state: string[]): void {
    this.holder();
    const { switchHolder, cable } = this.record;
    run("nsenter", ["--target", String(switchHolder), "--net", "ip", "link", "set", cable, ...state]);
  }

  private entering(command: string, args: readonly string[], { cwd = this.disk }: RunOptions): string[] {
    return ["--target", this.holder(), "--net", "--uts", "--mount", "env", "-C", cwd, command, ...args];
  }

  private surroundings({ env }: RunOptions): { cwd: string; env: NodeJS.ProcessEnv } {
    const base = this.record.bare ? { PATH: process.env.PATH, HOME: this.disk, LANG: "C.UTF-8" } : process.env;
    return { cwd: "/", env: { ...base, ...env } };
  }
}
