import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { type Host, Hosts } from "../../../docker/hosts/hosts.js";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { ClusterSecret } from "../../../src/cluster/standalone/secret.js";
import { cliPath } from "../../support/submit.js";
import { until } from "../../support/waiting.js";

export const secret = "the secret of the test cluster";
export const authorization = `Basic ${btoa(`anybody:${new ClusterSecret(secret).webPassword}`)}`;
/** A machine with Node and Spindle, and nothing of the client's. */
export const server = {
  bare: true,
  shows: [process.execPath, join(projectRoot, "dist"), join(projectRoot, "package.json")],
};
export const small = ["--executor-memory", "256m", "--driver-memory", "256m"];
export const program = (name) => join(import.meta.dirname, "programs", name);
export const conf = (settings) => Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`]);

/** A command on a host, with its output collected. */
export class Command {
  stdout = "";
  stderr = "";
  readonly ended: Promise<number | null>;

  constructor(readonly child: ChildProcess) {
    child.stdout.on("data", (text) => {
      this.stdout += text;
    });
    child.stderr.on("data", (text) => {
      this.stderr += text;
    });
    this.ended = once(child, "close").then(([code]) => code);
  }

  async printed(pattern: RegExp) {
    let isOver = false;
    void this.ended.then(() => {
      isOver = true;
    });
    const find = () => pattern.exec(this.stdout + this.stderr);
    await until(() => find() || isOver).catch(() => {});
    if (!find()) throw new Error(`It did not print ${pattern}:\n${this.stdout}${this.stderr}`);
    return find();
  }

  async id() {
    return (await this.printed(/app-\d+-\w+/))[0];
  }

  async succeeds() {
    expect(await this.ended, this.stdout + this.stderr).toBe(0);
    return this.stdout;
  }

  async fails() {
    expect(await this.ended, this.stdout + this.stderr).toBe(1);
    return this.stderr;
  }

  signal(name: NodeJS.Signals) {
    this.child.kill(name);
    return this.ended;
  }
}

export function spindleOn(host: Host, args: string[], env = {}) {
  const own = { HOME: host.disk, SPINDLE_SECRET: secret, SPINDLE_LOG_LEVEL: undefined, NODE_OPTIONS: undefined };
  return new Command(host.spawn(process.execPath, [cliPath, ...args], { env: { ...own, ...env } }));
}

export class Cluster {
  readonly daemons = new Map<string, Command>();
  private readonly webPorts = new Map<string, number>();

  constructor(
    readonly hosts: Hosts,
    readonly masters: string[],
    readonly masterSettings: object,
  ) {}

  static async start(masters: string[], masterSettings: object) {
    const servers = Object.fromEntries([...masters, "w1", "w2"].map((name) => [name, server]));
    return new Cluster(await Hosts.start({ client: {}, ...servers }), masters, masterSettings);
  }

  get url() {
    return `spark://${this.masters.map((name) => `${name}:7077`).join(",")}`;
  }

  /** Runs a command on the client, against this cluster. */
  spindle(command: string, args: string[] = [], env = {}) {
    return spindleOn(this.hosts.get("client"), [...command.split(" "), "--master", this.url, ...args], env);
  }

  submit(...args: string[]) {
    return this.spindle("submit", [...small, ...args]);
  }

  async status(id: string) {
    return JSON.parse(await this.spindle("status", [id, "--json"]).succeeds());
  }

  async startMaster(name: string) {
    await this.startDaemon(name, 8080, ["master", ...conf(this.masterSettings)]);
  }

  async startWorker(name: string, settings = {}) {
    await this.startDaemon(name, 8081, ["worker", "--cores", "2", "--memory", "1g", ...conf(settings), this.url]);
  }

  async page(name: string, path: string, headers: object = { authorization }) {
    return fetch(`http://127.0.0.1:${this.webPorts.get(name)}${path}`, {
      headers: { ...headers, connection: "close" },
    });
  }

  /** What a master's /json says, or nothing if it does not answer. */
  view(name = this.masters[0]) {
    return this.page(name, "/json").then(
      (reply) => reply.json(),
      () => ({}),
    );
  }

  /** Resolves with the one of these masters that leads and has both workers. */
  async leader(among = this.masters): Promise<string> {
    const isWhole = ({ workers = [] }) => workers.filter(({ isConnected }) => isConnected).length === 2;
    return until(async () => {
      const views = await Promise.all(among.map((name) => this.view(name)));
      return among[views.findIndex(isWhole)];
    }) as Promise<string>;
  }

  /** Makes the last stage of programs/gated.ts wait. */
  closeGate() {
    for (const { disk } of this.hosts.all) {
      for (const name of readdirSync(disk)) if (/^(gate|waiting-)/.test(name)) rmSync(join(disk, name));
    }
  }

  /** The executors on these hosts that have reached the gate. */
  waitingTasks(names = ["w1", "w2"]) {
    return names.flatMap((name) => readdirSync(this.hosts.get(name).disk)).filter((file) => /^waiting-/.test(file))
      .length;
  }

  async tasksWaitOn(...names: string[]) {
    await until(() => names.every((name) => this.waitingTasks([name]) > 0));
  }

  openGate() {
    for (const { disk } of this.hosts.all) writeFileSync(join(disk, "gate"), "");
  }

  /** The host of the application's running driver. */
  async driverHost(id: string) {
    const { processes } = await this.status(id);
    const { workerId } = processes.find(({ role, exit }) => role === "driver" && !exit);
    return this.hosts.all.find(({ address }) => workerId.includes(`-${address}-`)).name;
  }

  private async startDaemon(name: string, webPort: number, args: string[]) {
    const host = this.hosts.get(name);
    const daemon = spindleOn(host, args);
    this.daemons.set(name, daemon);
    await daemon.printed(/its web page/);
    this.webPorts.set(name, await host.forward(webPort));
  }
}

/** What programs/gated.ts prints, by a plain loop. */
export const gatedAnswer = (() => {
  const sums = new Array(101).fill(0);
  for (let n = 0; n < 20_000; n++) sums[(n * n) % 101] += n;
  return `${JSON.stringify(sums.flatMap((sum, key) => (sum > 0 ? [[key, sum]] : [])))}\n`;
})();
