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
  /** Its numbers in braces are sizes at scale 1. */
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

const both: EngineName[] = ["spindle", "spark"];
const withNode: EngineName[] = [...both, "node"];
const withPython: EngineName[] = [...both, "pyspark", "node"];

/** A multiple of ten, so that groups and halves come out even. */
const scaled = (count: number, scale: number): number => 10 * Math.max(1, Math.round((count * scale) / 10));

/** The overhead lets a JVM's address space pass YARN's check of virtual memory. */
const twoExecutors: YarnResources = { executors: 2, heapMb: 2048, overheadMb: 1024 };
const smallExecutors: YarnResources = { executors: 2, heapMb: 128 };
const fiveTimesMemory = Math.ceil((5 * smallExecutors.executors * smallExecutors.heapMb * 2 ** 20) / recordBytes);

function wordCount(name: string, title: string, kind: Workload["kind"], copies: number): Workload {
  const job = (scale: number): Job => ({ inputs: [inputs.text(copies * scale)] });
  return { name, title, kind, program: "word-count", engines: withNode, output: digestOfLines, job };
}

function compared(name: string, title: string, job: Workload["job"], rest: Partial<Workload> = {}): Workload {
  return { name, title, kind: "data", program: name, engines: withNode, job, ...rest };
}

/** A job that outgrows memory. */
function large(name: string, title: string, size: number, tally: (count: number) => unknown): Workload {
  const job = (scale: number): Job => ({ numbers: [scaled(size, scale)], expected: tally(scaled(size, scale)) });
  return compared(name, title, job, { kind: "large", engines: both, yarn: smallExecutors });
}

function join(name: string, title: string, isReversed: boolean): Workload {
  const job = (scale: number): Job => ({
    inputs: [inputs.orders(scaled(5e5, scale)), inputs.customers(scaled(5e5, scale))],
    numbers: [Number(isReversed)],
  });
  return compared(name, title, job, { program: "join", engines: isReversed ? both : withNode });
}

/** A job on one input of `size` records. */
function on(input: (count: number) => string, size: number, ...numbers: number[]): Workload["job"] {
  return (scale) => ({ inputs: [input(scaled(size, scale))], numbers });
}

export const workloads: readonly Workload[] = [
  wordCount("word-count", "Word count, {400} MB", "data", 10),
  compared("sort", "Sort, {5}M records", on(inputs.sortRecords, 5e6), { output: digestInOrder, engines: both }),
  compared("etl", "ETL, {10}M lines", on(inputs.clicks, 10e6), { engines: withPython }),
  join("join", "Join, {5}M by {0.5}M", false),
  join("join-reversed", "Join, {0.5}M by {5}M", true),
  compared("pagerank", "PageRank, {2}M edges", on(inputs.edges, 2e6, 10, 4)),
  compared("logistic-regression", "Logistic regression, {1}M points", on(inputs.points, 1e6, 20)),
  compared("k-means", "k-means, {1}M points", on(inputs.points, 1e6, 10), { engines: both }),
  compared("sessions", "Sessions, {3}M JSON lines", on(inputs.events, 3e6), {
    engines: [...both, "spindle-sql", "spark-sql", "duckdb"],
  }),
  compared("word-index", "Word index, {40} MB", (scale) => ({ inputs: [inputs.text(scale)] }), { engines: both }),
  compared("csv-sum", "CSV sums, {8}M rows", on(inputs.sales, 8e6), { engines: [...both, "spindle-sql", "duckdb"] }),
  compared("cold-start", "Cold start", () => ({ expected: 20 }), {
    kind: "other",
    engines: [...withPython, "spindle-node"],
  }),
  compared(
    "empty-tasks",
    "{10000} empty tasks",
    (scale) => ({ numbers: [scaled(10_000, scale)], expected: scaled(10_000, scale) }),
    { kind: "other", engines: both },
  ),
  compared("sequence-file", "SequenceFile on HDFS, {500} MB", (scale) => ({ numbers: [scaled(5e6, scale), 8] }), {
    kind: "other",
    engines: both,
    hdfs: {},
    output: "unchecked",
  }),
  {
    ...wordCount("yarn-small", "Word count on YARN, {40} MB", "other", 1),
    engines: both,
    yarn: twoExecutors,
    hdfs: { blockMb: 8 },
  },
  compared("idle", "An idle executor on YARN", () => ({ numbers: [5], expected: 20 }), {
    kind: "idle",
    engines: both,
    yarn: { executors: 1, heapMb: 1024, overheadMb: 1024 },
  }),
  large("large-sort", "sortByKey, {1.3} GB", fiveTimesMemory, sortTally),
  large("large-group", "groupByKey, {1.3} GB", fiveTimesMemory, groupTally),
  large("large-join", "join, {1.3} GB", fiveTimesMemory, joinTally),
  large("large-reduce", "reduceByKey, {10}M keys", 10e6, reduceTally),
];

export function titleAt({ title }: Workload, scale: number): string {
  const sized = (_: string, size: string): string =>
    (Number(size) * scale).toLocaleString("en", { maximumSignificantDigits: 3 });
  return title.replace(/\{(.*?)\}/g, sized);
}

export function workloadNamed(name: string): Workload {
  const found = workloads.find((workload) => workload.name === name);
  if (found) return found;
  throw new Error(`No workload is named ${name}. These are: ${workloads.map((each) => each.name).join(", ")}.`);
}
