import {
  checkOptions,
  type Partition,
  RDD,
  type SparkContext,
  SpindleError,
  type TaskContext,
} from "../../core/internal.js";
import { checkCounts, checkNames } from "../options.js";
import { accessTo, type HBaseGateway, parseTableAddress, type TableAddress, TableClient } from "./gateway.js";
import { type Bytes, toBytes } from "./names.js";
import { type HBaseRow, type Scan, scanRows } from "./scanner.js";
import { textPrefix } from "./stateless.js";

export interface ScanOptions {
  /** The first key, included. */
  startRow?: Bytes;
  /** The key to stop before. */
  stopRow?: Bytes;
  /** Each is `family` or `family:qualifier`. Rows that have none of them are left out. Default: all. */
  columns?: readonly string[];
  /** How many cells a task takes from the gateway at a time. Default: 1000. */
  batchSize?: number;
  /** Keeps no scanner on the gateway, for one that is read-only or behind a load balancer. Default: only if one fails. */
  stateless?: boolean;
}

/** Cuts a range at the regions' first keys. The pieces cover it even if the regions split or merge meanwhile. */
function cutRange(start: Buffer, stop: Buffer, regionStarts: readonly Buffer[]): [Buffer, Buffer][] {
  const isBeforeStop = (key: Buffer): boolean => stop.length === 0 || key.compare(stop) < 0;
  const starts = [start, ...regionStarts.filter((key) => key.compare(start) > 0).sort(Buffer.compare)];
  const distinct = starts.filter((key, index) => isBeforeStop(key) && (index === 0 || !key.equals(starts[index - 1])));
  return distinct.map((key, index) => [key, distinct[index + 1] ?? stop]);
}

export class HBaseRDD extends RDD<HBaseRow> {
  private readonly start: Buffer;
  private readonly stop: Buffer;

  constructor(
    context: SparkContext,
    private readonly address: TableAddress,
    private readonly options: ScanOptions,
  ) {
    super(context);
    this.start = toBytes(options.startRow ?? "", "startRow");
    this.stop = toBytes(options.stopRow ?? "", "stopRow");
    this.setName(address.table);
  }

  protected async getPartitions(): Promise<Partition[]> {
    const { columns, batchSize = 1000, stateless: isStateless = false } = this.options;
    const access = await accessTo(this.context, this.address);
    const regions = await TableClient.use(access, "scan", async (client) => {
      const families = await client.families();
      for (const column of columns ?? []) client.checkFamily(column, families);
      return client.arrayIn<{ startKey?: string }>(await client.request("GET", "regions"), "Region");
    });
    const regionStarts = regions
      .map(({ startKey = "" }) => Buffer.from(startKey, "base64"))
      .map((key) => (isStateless ? textPrefix(key) : key));
    return cutRange(this.start, this.stop, regionStarts).map((range, index): Partition & Scan => {
      const [startRow, endRow] = range.map((key) => key.toString("base64"));
      return { index, access, startRow, endRow, columns, batchSize, isStateless };
    });
  }

  protected compute(partition: Partition, task: TaskContext): AsyncIterable<HBaseRow> {
    return scanRows(partition as Partition & Scan, task);
  }
}

/**
 * The rows of an HBase table in key order, in one partition for each region.
 *
 * @example
 * ```ts
 * scanTable(sc, "http://hbase:8080", "users", { startRow: "a", stopRow: "n", columns: ["info:name"] });
 * ```
 */
export function scanTable(
  context: SparkContext,
  gateway: HBaseGateway,
  table: string,
  options: ScanOptions = {},
): RDD<HBaseRow> {
  checkOptions("scanTable", options, ["startRow", "stopRow", "columns", "batchSize", "stateless"]);
  if (typeof (options.stateless ?? false) !== "boolean")
    throw new SpindleError("The option stateless must be true or false.");
  checkCounts({ batchSize: options.batchSize });
  checkNames("columns", options.columns);
  return new HBaseRDD(context, parseTableAddress(gateway, table), { ...options });
}
