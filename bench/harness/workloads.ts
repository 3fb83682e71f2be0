import { groupTally, joinTally, reduceTally, sortTally } from "../inputs/checksums.js";
import * as inputs from "../inputs/files.js";
import { recordBytes } from "../programs/synthetic.js";
import { digestInOrder, digestOfLines } from "./answers.js";
import type { EngineName } from "./results.js";

export interface Job {
  /** Local files. Their paths are the program's first arguments. */
  readonly inputs?: readonly string[];
  readonly numbers?: readonly number[];
  /** The answer, where it is known beforehand. */
  readonly expected?: unknown;
}

export interface YarnResources {
  readonly executors: number;
  readonly heapMb: number;
  /** By default, the engine's own. */
  readonly overheadMb?: number;
}

export interface Workload {
  readonly name: string;
  readonly title: string;
  /** Only `data` counts in the geometric means. */
  readonly kind: "data" | "other" | "idle" | "large";
  /** Its name in each folder of `bench/programs`. */
  readonly program: string;
  readonly engines: readonly EngineName[];
  /** Without this it runs in local mode. */
  readonly yarn?: YarnResources;
  /** Puts inputs and output on HDFS. */
  readonly hdfs?: { readonly blockMb?: number };
  /** The last argument is a folder to write. A function makes the answer from the folder's part files. */
  readonly output?: "unchecked" | ((parts: AsyncIterable<Uint8Array>) => Promise<unknown>);
  job(scale: number): Job;
}

const sparkLike: EngineName[] = ["spindle", "spark", "pyspark"];
const everyEngine: EngineName[] = [...sparkLike, "node"];

/** A multiple of ten, so that groups and halves come out even. */
const scaled = (count: number, scale: number): number => 10 * Math.max(1, Math.round((count * scale) / 10));

/** The overhead lets a JVM's address space pass YARN's check of virtual memory. */
const twoExecutors: YarnResources = { executors: 2, heapMb: 2048, overheadMb: 1024 };
const smallExecutors: YarnResources = { executors: 2, heapMb: 128 };
const tenTimesMemory = Math.ceil((10 * smallExecutors.executors * smallExecutors.heapMb * 2 ** 20) / recordBytes) + 10;

function wordCount(name: string, title: string, kind: Workload["kind"], copies: number): Workload {
  const job = (scale: number): Job => ({ inputs: [inputs.text(copies * scale)] });
  return { name, title, kind, program: "word-count", engines: everyEngine, output: digestOfLines, job };
}

function compared(name: string, title: string, job: Workload["job"], rest: Partial<Workload> = {}): Workload {
  return { name, title, kind: "data", program: name, engines: everyEngine, job, ...rest };
}

/** A job that outgrows memory, and the same on a tenth of the data. */
function large(program: string, title: string, size: number, tally: (count: number) => unknown): Workload[] {
  const at = (name: string, heading: string, share: number): Workload => ({
    name,
    title: heading,
    kind: "large",
    program,
    engines: ["spindle"],
    yarn: smallExecutors,
    job(scale) {
      const count = scaled(size, scale * share);
      return { numbers: [count], expected: tally(count) };
    },
  });
  return [at(`${program}-tenth`, `${title}, scaled down to 10%`, 0.1), at(program, title, 1)];
}

export const workloads: readonly Workload[] = [
  wordCount("word-count", "Word count, 1 GB", "data", 25),
  wordCount("dictionary", "Word count, 400 MB", "other", 10),
  compared("sort", "Sort, 10M records", (scale) => ({ inputs: [inputs.sortRecords(scaled(10e6, scale))] }), {
    output: digestInOrder,
  }),
  compared("etl", "ETL, 20M lines", (scale) => ({ inputs: [inputs.clicks(scaled(20e6, scale))] })),
  compared("join", "Join, 10M by 1M", (scale) => ({
    inputs: [inputs.orders(scaled(1e6, scale)), inputs.customers(scaled(1e6, scale))],
  })),
  compared("pagerank", "PageRank, 5M edges", (scale) => ({
    inputs: [inputs.edges(scaled(5e6, scale))],
    numbers: [10, 4],
  })),
  compared("logistic-regression", "Logistic regression, 2M points", (scale) => ({
    inputs: [inputs.points(scaled(2e6, scale))],
    numbers: [20],
  })),
  compared("cold-start", "Cold start", () => ({ expected: 20 }), {
    kind: "other",
    engines: [...everyEngine, "spindle-node"],
  }),
  compared(
    "empty-tasks",
    "10,000 empty tasks",
    (scale) => ({ numbers: [scaled(10_000, scale)], expected: scaled(10_000, scale) }),
    { kind: "other", engines: sparkLike },
  ),
  compared("sequence-file", "SequenceFile on HDFS, 1 GB", (scale) => ({ numbers: [scaled(10e6, scale), 8] }), {
    engines: sparkLike,
    hdfs: {},
    output: "unchecked",
  }),
  {
    ...wordCount("yarn-small", "Word count on YARN, 40 MB", "other", 1),
    engines: sparkLike,
    yarn: twoExecutors,
    hdfs: { blockMb: 8 },
  },
  {
    ...wordCount("yarn-large", "Word count on YARN, 1 GB", "data", 25),
    engines: sparkLike,
    yarn: twoExecutors,
    hdfs: {},
  },
  compared("idle", "An idle executor on YARN", () => ({ numbers: [5], expected: 20 }), {
    kind: "idle",
    engines: sparkLike,
    yarn: { executors: 1, heapMb: 1024, overheadMb: 1024 },
  }),
  ...large("large-sort", "sortByKey, 2.7 GB", tenTimesMemory, sortTally),
  ...large("large-group", "groupByKey, 2.7 GB", tenTimesMemory, groupTally),
  ...large("large-join", "join, 2.7 GB", tenTimesMemory, joinTally),
  ...large("large-reduce", "reduceByKey, 30M keys", 30e6, reduceTally),
];

export function workloadNamed(name: string): Workload {
  const found = workloads.find((workload) => workload.name === name);
  if (found) return found;
  throw new Error(`No workload is named ${name}. These are: ${workloads.map((each) => each.name).join(", ")}.`);
}
