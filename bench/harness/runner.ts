import { randomUUID } from "node:crypto";
import { createReadStream, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { finished } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { LocalFileSystem } from "../../src/io/fs/local.js";
import { disagreement } from "./answers.js";
import { engines } from "./engines.js";
import type { Launch, SettingValues } from "./launch.js";
import { type Measurement, measure } from "./measure.js";
import { type Group, residentBytes } from "./process-watch.js";
import type { EngineName, Figures, Run } from "./results.js";
import { Hadoop, readParts } from "./storage.js";
import type { Job, Workload } from "./workloads.js";

export interface RunnerOptions {
  readonly spindleSettings: SettingValues;
  /** The folder of a running test cluster. */
  readonly cluster?: string;
  readonly verbose: boolean;
  readonly signal: AbortSignal;
}

const lingerLimitMs = 60_000;

/** Runs one engine on one workload at a time. */
export class Runner {
  private readonly folder = mkdtempSync(join(tmpdir(), "spindle-bench-"));
  private readonly warmed = new Set<string>();
  private hadoop: Promise<Hadoop> | undefined;

  constructor(private readonly options: RunnerOptions) {}

  async run(workload: Workload, job: Job, engine: EngineName): Promise<Run> {
    if (workload.hdfs || workload.yarn) this.hadoop ??= Hadoop.connect(this.options.cluster);
    const hadoop = workload.hdfs || workload.yarn ? await this.hadoop : undefined;
    await this.warmUp(workload, engine.replace(/-sql$/, "") as EngineName, hadoop);

    const storage = workload.hdfs ? hadoop : undefined;
    const args: string[] = [];
    for (const file of job.inputs ?? []) {
      // Whichever engine is first, its input is in the page cache.
      if (!storage) await finished(createReadStream(file, { highWaterMark: 2 ** 20 }).resume());
      args.push(storage ? await storage.upload(file, workload.hdfs?.blockMb) : file);
    }
    args.push(...(job.numbers ?? []).map(String));
    const output = join(this.folder, "output");
    const outputPath = storage ? `${storage.folder}/output` : `file://${output}`;
    if (workload.output) args.push(storage ? outputPath : output);

    const fileSystem = storage?.hdfs ?? new LocalFileSystem();
    try {
      const { answer: printed, ...figures } = await this.launch(engine, workload, args, hadoop);
      const digest = typeof workload.output === "function" ? workload.output : undefined;
      const answer = digest ? await digest(readParts(fileSystem, outputPath)) : printed;
      if (answer === undefined) throw new Error("It printed no answer.");
      const wrong = job.expected !== undefined && disagreement(answer, job.expected);
      if (wrong) throw new Error(`It disagrees with the known answer: ${wrong}.`);
      return { workload: workload.name, engine, finishedAt: new Date().toISOString(), ...figures, answer };
    } finally {
      await fileSystem.delete(outputPath, { recursive: true });
    }
  }

  async close(): Promise<void> {
    // The printed commands name files in the folder.
    if (!this.options.verbose) rmSync(this.folder, { recursive: true, force: true });
    await (await this.hadoop?.catch(() => undefined))?.close();
  }

  /** An untimed job brings an engine's own files into the page cache, and on YARN into HDFS and the nodes' caches. */
  private async warmUp(workload: Workload, engine: EngineName, hadoop: Hadoop | undefined): Promise<void> {
    const key = `${engine} ${workload.yarn ? "yarn" : "local"}`;
    if (this.warmed.has(key)) return;
    await this.launch(engine, { ...workload, kind: "other", program: "cold-start" }, [], hadoop);
    this.warmed.add(key);
  }

  private async launch(
    engine: EngineName,
    workload: Workload,
    args: string[],
    hadoop: Hadoop | undefined,
  ): Promise<Figures & { answer: unknown }> {
    const { folder, options } = this;
    const yarn = workload.yarn && { ...workload.yarn, tag: `bench-${randomUUID()}` };
    const launch: Launch = { ...options, program: workload.program, args, folder, hadoop, yarn };
    const clusterFolder = yarn && hadoop?.cluster.folder;
    const measurement = await measure(await engines[engine](launch), { ...options, folder, clusterFolder });
    const { seconds, jobSeconds, answer, watch } = measurement;

    const application = yarn && (await hadoop?.applicationNumber(yarn.tag));
    const isContainer = (group: Group): boolean => application !== undefined && group.includes(`_${application}_`);
    const isOurs = (group: Group): boolean => group === "client" || isContainer(group);
    for (const deadline = Date.now() + lingerLimitMs; watch.isRunning(isOurs); await sleep(100)) {
      if (Date.now() > deadline) throw new Error("Some of its processes outlived it by a minute.");
    }

    // The first container is the ApplicationMaster's.
    const isExecutor = (group: Group): boolean => isContainer(group) && !group.endsWith("_000001");
    const executors = new Set(watch.samples.flatMap((sample) => [...sample.keys()]).filter(isExecutor));
    if (yarn && executors.size > yarn.executors) throw new Error("An executor was lost and replaced.");
    return {
      seconds,
      jobSeconds,
      cpuSeconds: watch.cpuSeconds(isOurs),
      peakBytes: watch.samples.reduce((peak, sample) => Math.max(peak, residentBytes(sample, isOurs)), 0),
      idleBytes: workload.kind === "idle" ? idleBytes(measurement, isExecutor) : undefined,
      answer,
    };
  }
}

function idleBytes({ sampleBeforeAnswer }: Measurement, isExecutor: (group: Group) => boolean): number {
  const bytes = residentBytes(sampleBeforeAnswer ?? new Map(), isExecutor);
  if (bytes === 0) throw new Error("Its executor's process was not found.");
  return bytes;
}
