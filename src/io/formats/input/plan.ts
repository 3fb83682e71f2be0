import type { Settings } from "../../../base/conf/settings.js";
import type { BlockLocation, FileStatus } from "../../fs/file-system.js";
import type { FileSystems } from "../../fs/file-systems.js";
import { codecOfPath } from "../codecs/names.js";
import { mapConcurrently } from "../concurrently.js";
import type { InputFormat } from "../format.js";
import { type FileStamp, stampOf } from "./changes.js";
import { type ListingOptions, listInput } from "./listing.js";

/** A range of a file's stored bytes. */
export interface FileRange {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  readonly fileLength: number;
  readonly stamp?: FileStamp;
}

/** What one task reads. Plain data. */
export interface InputPartition {
  readonly ranges: readonly FileRange[];
  readonly hosts: string[];
}

export interface PlanOptions extends ListingOptions {
  minPartitions: number;
  /** Packs small files together, into about `minPartitions` partitions. */
  combine?: boolean;
  /** For formats in which an empty file is still a record. */
  keepEmptyFiles?: boolean;
}

/** Hadoop lets a file's last split be this much larger than the others. */
const splitSlop = 1.1;

/** Lists the input and cuts it into partitions, as Hadoop's FileInputFormat does. */
export async function planInput(
  fileSystems: FileSystems,
  settings: Settings,
  paths: string | readonly string[],
  format: InputFormat<unknown>,
  options: PlanOptions,
): Promise<InputPartition[]> {
  const hadoop = settings.withPrefix("spark.hadoop.mapreduce.input.fileinputformat.");
  const recursive = options.recursive ?? hadoop["input.dir.recursive"] === "true";
  const listed = await listInput(fileSystems, paths, { ...options, recursive });
  const stamps = new Map(listed.map((file) => [file, stampOf(file)]));
  const keepsEmpty = options.keepEmptyFiles || (!options.combine && !settings.get("spark.hadoopRDD.ignoreEmptySplits"));
  const files = listed.filter((file) => file.length > 0 || keepsEmpty);

  const goal = Math.floor(files.reduce((sum, file) => sum + file.length, 0) / Math.max(1, options.minPartitions));
  const minSize = Math.max(1, format.minSplitSize ?? 1, Number(hadoop["split.minsize"]) || 1);
  const ranges = files.flatMap((file) => {
    const codec = format.decompress === false ? undefined : codecOfPath(file.path);
    const isWhole = !format.splittable || (codec !== undefined && !(codec === "bzip2" && "readsLinesOnly" in format));
    return cut(file, stamps.get(file), isWhole ? Infinity : Math.max(minSize, Math.min(goal, file.blockSize || goal)));
  });
  const groups = options.combine ? pack(ranges, options.minPartitions, settings) : ranges.map((range) => [range]);
  const partitions = await locate(fileSystems, files, groups);
  // Most formats would take an empty file for a truncated one.
  return partitions.map((partition) =>
    options.keepEmptyFiles || partition.ranges[0].fileLength > 0 ? partition : { ranges: [], hosts: [] },
  );
}

function cut({ path, length }: FileStatus, stamp: FileStamp | undefined, size: number): FileRange[] {
  const ranges: FileRange[] = [];
  let start = 0;
  for (; (length - start) / size > splitSlop; start += size) {
    ranges.push({ path, start, end: start + size, fileLength: length, stamp });
  }
  ranges.push({ path, start, end: length, fileLength: length, stamp });
  return ranges;
}

/** Groups neighbouring ranges into partitions of about equal cost, which keeps the records in order. */
function pack(ranges: FileRange[], minPartitions: number, settings: Settings): FileRange[][] {
  const openCost = Math.max(1, settings.get("spark.files.openCostInBytes"));
  const maxBytes = settings.get("spark.files.maxPartitionBytes");
  const costOf = (range: FileRange): number => range.end - range.start + openCost;
  let costLeft = ranges.reduce((sum, range) => sum + costOf(range), 0);
  const groups: FileRange[][] = [];
  let room = 0;
  let cost = 0;
  for (const [index, range] of ranges.entries()) {
    const groupsWanted = minPartitions - groups.length;
    const isFull = room < costOf(range) / 2 || cost + costOf(range) > maxBytes;
    if (isFull || ranges.length - index <= groupsWanted) {
      groups.push([]);
      room = costLeft / Math.max(1, groupsWanted, Math.ceil(costLeft / maxBytes));
      cost = 0;
    }
    groups[groups.length - 1].push(range);
    room -= costOf(range);
    cost += costOf(range);
    costLeft -= costOf(range);
  }
  return groups;
}

/** Places each partition by its largest range, so that combined files cost one look-up for each partition. */
export function locate(
  fileSystems: FileSystems,
  files: FileStatus[],
  groups: FileRange[][],
): Promise<InputPartition[]> {
  const statuses = new Map(files.map((file) => [file.path, file]));
  const lookUps = new Map<string, Promise<BlockLocation[]>>();
  const lookUp = async (path: string): Promise<BlockLocation[]> =>
    (await fileSystems.get(path)).blockLocations(statuses.get(path) as FileStatus);
  return mapConcurrently(groups, async (ranges) => {
    const largest = ranges.reduce((a, b) => (b.end - b.start > a.end - a.start ? b : a));
    const blocks = lookUps.get(largest.path) ?? lookUp(largest.path);
    lookUps.set(largest.path, blocks);
    return { ranges, hosts: hostsOf(largest, await blocks) };
  });
}

/** The three hosts that hold most of the range. */
function hostsOf(range: FileRange, blocks: readonly BlockLocation[]): string[] {
  const bytesByHost = new Map<string, number>();
  for (const block of blocks) {
    const overlap = Math.min(range.end, block.offset + block.length) - Math.max(range.start, block.offset);
    if (overlap > 0) for (const host of block.hosts) bytesByHost.set(host, (bytesByHost.get(host) ?? 0) + overlap);
  }
  return [...bytesByHost]
    .sort((a, b) => b[1] - a[1])
    .slice(0, 3)
    .map(([host]) => host);
}
