import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { HadoopCluster } from "../../../docker/cluster/cluster.js";
import type { Host, Hosts } from "../../../docker/hosts/hosts.js";
import { cliPath } from "../../support/submit.js";
import { until } from "../../support/waiting.js";

export const modes = ["client", "cluster"] as const;
export type Mode = (typeof modes)[number];

const files = Array.from({ length: 24 }, (_, file) =>
  Array.from({ length: 200 }, (_, line) => file * 200 + line).map((n) => `w${n % 701} w${(n * n) % 997} w${n % 13}`),
);

/** A node has room for one executor of each size and two ApplicationMasters, so each application is on every worker. */
const nodeMb = 12_288;
const executorMb = [6400, 3072];

const site = {
  "yarn.nodemanager.resource.memory-mb": String(nodeMb),
  "yarn.nm.liveness-monitor.expiry-interval-ms": "15000",
  "yarn.am.liveness-monitor.expiry-interval-ms": "30000",
  // So that it hands out a disk that has just failed.
  "yarn.nodemanager.disk-health-checker.interval-ms": "3600000",
  // These shorten the DataNodes' own waits for a lost peer. The NameNode still sends readers to a dead one for ten minutes.
  "dfs.client.socket-timeout": "10000",
  "dfs.namenode.avoid.write.stale.datanode": "true",
  "dfs.namenode.stale.datanode.interval": "5000",
  "dfs.namenode.write.stale.datanode.ratio": "1",
};

export class Site {
  readonly hosts: Hosts;
  readonly workers: Host[];
  /** For each input file in order, where the NameNode says that its block is, as `/RACK/ADDRESS:PORT`. */
  replicas: string[][];
  private resourceManager: string;
  private count = 0;

  private constructor(readonly cluster: HadoopCluster) {
    this.hosts = cluster.hosts;
    this.workers = this.hosts.all.filter(({ name }) => name.startsWith("worker"));
  }

  static async start(): Promise<Site> {
    const made = new Site(await HadoopCluster.start({ profile: "hosts", site }));
    const folder = join(made.hosts.get("client").disk, "input");
    mkdirSync(folder);
    for (const [index, lines] of files.entries()) writeFileSync(join(folder, `${100 + index}`), lines.join("\n"));
    made.replicas = Object.values(await made.hdfs("put", "/tmp/input", folder));
    made.resourceManager = await made.cluster.reachableUrl("resourcemanager");
    return made;
  }

  async hdfs(...args: string[]) {
    const script = join(import.meta.dirname, "hdfs.mjs");
    return JSON.parse(await this.hosts.get("client").run(process.execPath, [script, ...args]));
  }

  async askYarn(path: string) {
    return (await fetch(`${this.resourceManager}/ws/v1/cluster${path}`)).json();
  }

  /** Runs `spindle submit`, on the client. */
  submit(mode: Mode, args: string[], settings = {}) {
    const from = this.hosts.get("client");
    const conf = Object.entries(settings).flatMap(([name, value]) => ["--conf", `${name}=${value}`]);
    const child = from.spawn(
      process.execPath,
      [cliPath, "submit", "--master", "yarn", "--deploy-mode", mode, ...conf, ...args],
      { env: { ...this.cluster.environment, SPINDLE_LOG_LEVEL: "info", NODE_OPTIONS: "" } },
    );
    const run = { stdout: "", stderr: "", code: undefined, id: () => /application_\d+_\d+/.exec(run.stderr)?.[0] };
    for (const stream of ["stdout", "stderr"])
      child[stream].on("data", (text) => {
        run[stream] += text;
      });
    child.once("close", (code, signal) => {
      run.code = code ?? signal;
    });
    onTestFinished(async ({ task }) => {
      if (task.result?.state === "fail") console.log(`${mode} mode printed:\n${run.stdout}${run.stderr}`);
      child.kill("SIGKILL");
      // Its containers would take the room of the next test's.
      const state = { method: "PUT", headers: { "Content-Type": "application/json" }, body: '{"state":"KILLED"}' };
      const url = `${this.resourceManager}/ws/v1/cluster/apps/${run.id()}/state?user.name=root`;
      if (run.id() && run.code !== 0) await fetch(url, state);
    });
    return run;
  }

  /** Starts the word count in each mode. Resolves once each has a map task waiting on every host of `on`. */
  async startCounting({
    on = this.workers,
    settings = {},
    rounds = 1,
    inModes = [...modes],
  } = {}): Promise<Counting[]> {
    await until(async () => (await this.askYarn("/metrics")).clusterMetrics.allocatedMB === 0, patienceMs);
    const started: Counting[] = [];
    // The larger executors must be placed first.
    for (const mode of inModes) {
      const name = `${mode}${++this.count}`;
      const outputs = Array.from({ length: rounds }, (_, round) => `/tmp/${name}-${round}`);
      const program = [join(import.meta.dirname, "program.ts"), this.hosts.folder, name, "/tmp/input", ...outputs];
      const sizes = {
        "spark.executor.instances": 3,
        "spark.executor.cores": 1,
        "spark.executor.memory": "256m",
        "spark.executor.memoryOverhead": `${executorMb[started.length] - 256}m`,
      };
      const run = this.submit(mode, program, { ...sizes, ...settings });
      started.push(new Counting(this, name, outputs, run));
      await started.at(-1).reached("map", on);
    }
    return started;
  }
}

export const patienceMs = 200_000;

/** One run of program.ts. */
export class Counting {
  constructor(
    private readonly site: Site,
    private readonly name: string,
    private readonly outputs: string[],
    readonly run: ReturnType<Site["submit"]>,
  ) {}

  /** Waits for `check`, but not beyond the end of the program. */
  async until(check: () => unknown) {
    await until(async () => this.run.code !== undefined || (await check()), patienceMs);
    expect(this.run.code, "the program is still running").toBeUndefined();
  }

  reached(gate: string, on = this.site.workers) {
    return this.until(() => on.every((host) => existsSync(this.file(host, `${gate}.reached`))));
  }

  open(...gates: string[]) {
    for (const host of this.site.workers) for (const gate of gates) writeFileSync(this.file(host, `${gate}.open`), "");
  }

  /** Those of its events that have this field. */
  events(field: "driver" | "added" | "removed" | "task") {
    const logs = this.site.hosts.all.map((host) => this.file(host, "events")).filter((file) => existsSync(file));
    const lines = logs.flatMap((file) => readFileSync(file, "utf8").split("\n").slice(0, -1));
    return lines.map((line) => JSON.parse(line)).filter((event) => field in event);
  }

  async attempts() {
    return (await this.site.askYarn(`/apps/${this.run.id()}/appattempts`)).appAttempts.appAttempt;
  }

  async masterHost(): Promise<Host> {
    return this.site.hosts.get((await this.attempts()).at(-1).nodeId.split(":")[0]);
  }

  /** Opens the gates, and checks the output against a plain loop's. `dead` has no DataNode. */
  async expectRightCounts(dead?: Host) {
    this.open("map", "map1", "reduce");
    await until(() => this.run.code !== undefined, patienceMs);
    expect([this.run.code, this.run.stdout]).toEqual([0, "counted\n"]);
    const counts = new Map<string, number>();
    for (const word of files.flat().flatMap((line) => line.split(" "))) counts.set(word, (counts.get(word) ?? 0) + 1);
    for (const output of this.outputs) {
      const saved = await this.site.hdfs("get", output, dead?.address ?? "");
      expect(Object.keys(saved)).toEqual(["_SUCCESS", "part-00000", "part-00001", "part-00002", "part-00003"]);
      const lines = Object.values(saved).join("").split("\n").slice(0, -1);
      expect(lines.sort()).toEqual([...counts].map((pair) => JSON.stringify(pair)).sort());
    }
  }

  private file(host: Host, suffix: string): string {
    return join(host.disk, `${this.name}.${suffix}`);
  }
}
