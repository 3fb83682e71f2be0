import type { FilePart } from "../format.js";
import type { Options } from "../options.js";
import type { ListedFile } from "./stored-file.js";

/** A smaller task costs more to start than it saves. */
const leastTaskBytes = 512 * 1024;

export interface Splits<F> {
  readonly tasks: readonly (readonly (F & FilePart)[])[];
  /** See `ScanContext`. */
  readonly leeway: number;
}

/** Cuts the files, kept in order, into tasks of equal size, as many as keep all cores busy to the end. */
export function splitFiles<F extends ListedFile>(
  files: readonly F[],
  isSplittable: (file: F) => boolean,
  cores: number,
  options: Options,
): Splits<F> {
  const mostBytes = Math.max(
    1,
    options.size("maxPartitionBytes", 128 * 1024 * 1024, "spark.sql.files.maxPartitionBytes"),
  );
  const openCost = Math.max(1, options.size("openCostInBytes", 64 * 1024, "spark.sql.files.openCostInBytes"));
  const total = files.reduce((sum, { length }) => sum + length + openCost, 0);
  const needed = Math.ceil(total / mostBytes);
  const wanted =
    needed > cores
      ? Math.ceil(needed / cores) * cores
      : Math.max(needed, Math.min(cores, Math.ceil(total / leastTaskBytes)));
  const least = options.number("minPartitionNum", 1, "spark.sql.files.minPartitionNum");
  const most = options.number("maxPartitionNum", Infinity, "spark.sql.files.maxPartitionNum");
  const count = Math.max(1, Math.floor(Math.min(most, Math.max(least, wanted))));
  const size = total / count;
  // With many tasks for each core, their sizes even out.
  const sliver = size / (count > 4 * cores ? 4 : 25);

  const tasks = new Map<number, (F & FilePart)[]>();
  let position = 0;
  for (const file of files) {
    const edges = [0];
    for (let next = Math.ceil((position + sliver) / size); isSplittable(file); next++) {
      const edge = Math.round(next * size - position);
      if (edge >= file.length - sliver) break;
      if (edge > edges[edges.length - 1]) edges.push(edge);
    }
    for (const [at, start] of edges.entries()) {
      const end = edges[at + 1] ?? file.length;
      const index = Math.floor((position + (start + end) / 2) / size);
      const parts = tasks.get(index) ?? [];
      parts.push({ ...file, start, end });
      tasks.set(index, parts);
    }
    position += file.length + openCost;
  }
  return { tasks: [...tasks.values()], leeway: count > 4 * cores ? 2 * size : sliver };
}
