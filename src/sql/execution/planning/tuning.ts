import { sessionOf } from "../../../core/internal.js";
import { SqlError } from "../../types/errors.js";
import type { ExecutionContext } from "../context.js";

const megabyte = 2 ** 20;
const mostParts = 2000;

/** The sizes by which a query adapts. They follow the cluster's cores and memory unless the user has set them. */
export class Tuning {
  readonly cores: number;
  /** Negative for never. */
  readonly broadcastBytes: number;
  /** For a side that the user asked to have broadcast. */
  readonly hintedBroadcastBytes: number;
  readonly udfConcurrency: number;
  readonly mostRecursiveRows: number;
  private readonly taskMemory: number;
  private readonly settings: Readonly<Record<string, string>>;

  constructor({ sc, dialect }: ExecutionContext) {
    const { settings } = sessionOf(sc).driver;
    this.settings = dialect.settings;
    this.cores = sc.defaultParallelism;
    const heap = settings.get("spark.executor.memory") / settings.get("spark.executor.cores");
    this.taskMemory = heap * settings.get("spark.memory.fraction");
    this.broadcastBytes =
      this.number("spark.sql.autoBroadcastJoinThreshold") ?? Math.min(64 * megabyte, this.taskMemory / 16);
    this.hintedBroadcastBytes = Math.max(this.broadcastBytes, Math.min(256 * megabyte, this.taskMemory / 4));
    this.udfConcurrency = Math.max(1, this.number("spindle.sql.udf.concurrency") ?? 16);
    const rowLimit = this.number("spark.sql.cteRecursionRowLimit") ?? 1_000_000;
    this.mostRecursiveRows = rowLimit < 0 ? Number.POSITIVE_INFINITY : rowLimit;
  }

  /** Errs on the side of many, since small partitions are read together once their sizes are known. */
  partsFor(tasks: number, expectedBytes = 0): number {
    const needed = Math.max(4 * this.cores, tasks, Math.ceil(expectedBytes / this.mostBytesPerTask));
    return Math.max(1, this.number("spark.sql.shuffle.partitions") ?? Math.min(mostParts, needed));
  }

  /** How much of a shuffle one task should read. */
  bytesPerTask(totalBytes: number): number {
    const rounds = Math.max(1, Math.ceil(totalBytes / this.cores / this.mostBytesPerTask));
    const even = Math.max(megabyte / 4, totalBytes / this.cores / rounds);
    return Math.max(1, this.number("spark.sql.adaptive.advisoryPartitionSizeInBytes") ?? even);
  }

  private get mostBytesPerTask(): number {
    return Math.min(64 * megabyte, this.taskMemory / 12);
  }

  private number(name: string): number | undefined {
    const text = this.settings[name];
    if (text === undefined) return undefined;
    const [, digits, unit] = /^(-?\d+)([kmgt]?)b?$/i.exec(text.trim()) ?? [];
    if (digits) return Number(digits) * 1024 ** " kmgt".indexOf(unit.toLowerCase() || " ");
    throw new SqlError("INVALID_CONF_VALUE.TYPE_MISMATCH", `${name} must be a whole number or a size, not '${text}'.`);
  }
}
