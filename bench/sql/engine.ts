import { type ChildProcessByStdio, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { buildSync } from "esbuild";
import { projectRoot } from "../../scripts/setup/cache.js";
import { sparkPython } from "../../scripts/setup/spark.js";
import { duckdbPython } from "../../scripts/setup/tpch.js";
import { parseStat } from "../harness/process-watch.js";

export const engineNames = ["spindle", "spark", "duckdb"] as const;
export type EngineName = (typeof engineNames)[number];

export const cores = 2;
export const memory = "4g";

/** An engine is a process that answers one line of JSON with another. */
export interface Request {
  /** Parquet files or folders of them, by the names that they get. */
  readonly tables?: Readonly<Record<string, string>>;
  readonly text?: string;
  /** A folder to write the query's rows to, as Parquet. */
  readonly output?: string;
}

export type Rows = readonly (readonly (string | null)[])[];

export interface Reply {
  readonly rows: Rows;
  readonly version: string;
}

const programs = join(projectRoot, "bench", "sql", "programs");

function commandOf(name: EngineName, folder: string, settings: readonly string[]): string[] {
  if (name !== "spindle") {
    return [name === "spark" ? sparkPython() : duckdbPython(), join(programs, "peers.py"), name, `${cores}`, memory];
  }
  const [outfile, sql] = [join(folder, "spindle.mjs"), join(projectRoot, "dist", "sql.js")];
  const entryPoints = [join(programs, "spindle.ts")];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    alias: { "spindle/sql": sql },
    external: [sql],
  });
  return [process.execPath, outfile, `${cores}`, memory, ...settings];
}

/** Of a process and all below it. */
function cpuSecondsOf(root: number): number {
  const stats = readdirSync("/proc").flatMap((entry) => {
    try {
      return /^\d+$/.test(entry)
        ? [{ id: Number(entry), ...parseStat(readFileSync(`/proc/${entry}/stat`, "utf8"), 0) }]
        : [];
    } catch {
      // It has ended since the listing.
      return [];
    }
  });
  const below = (id: number): number =>
    stats.reduce((sum, stat) => sum + (stat.id === id ? stat.cpuSeconds : stat.parent === id ? below(stat.id) : 0), 0);
  return below(root);
}

export class Engine {
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly lines: AsyncIterator<string>;
  private readonly ended: Promise<unknown>;

  /** `folder` is for scratch files, and `settings` are Spindle's. */
  constructor(
    readonly name: EngineName,
    folder: string,
    settings: readonly string[] = [],
  ) {
    const [file, ...args] = commandOf(name, folder, settings);
    this.child = spawn(file, args, {
      cwd: folder,
      env: { ...process.env, SPARK_LOCAL_IP: "127.0.0.1" },
      stdio: ["pipe", "pipe", "inherit"],
    });
    this.ended = once(this.child, "exit");
    this.child.stdin.on("error", () => {});
    this.lines = createInterface({ input: this.child.stdout })[Symbol.asyncIterator]();
  }

  async ask(request: Request): Promise<Reply & { seconds: number; cpuSeconds: number }> {
    const cpuBefore = cpuSecondsOf(this.child.pid as number);
    const started = performance.now();
    this.child.stdin.write(`${JSON.stringify(request)}\n`);
    const line = await this.lines.next();
    const seconds = (performance.now() - started) / 1000;
    const reply = line.done ? { error: "Its process ended." } : JSON.parse(line.value);
    if ("error" in reply) throw new Error(`${this.name} failed. ${reply.error}`);
    return { ...reply, seconds, cpuSeconds: cpuSecondsOf(this.child.pid as number) - cpuBefore };
  }

  async stop(): Promise<void> {
    this.child.stdin.end();
    await this.ended;
  }
}
