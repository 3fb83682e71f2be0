import { nodeOf } from "../../../core/internal.js";
import { batchRows } from "../../columns/batch.js";
import { Chunk } from "../../columns/chunk.js";
import { batchOfRows } from "../../columns/values.js";
import { type Column, typesOf } from "../../plan/expression.js";
import type { Plan, Range, Scan, Values } from "../../plan/plan.js";
import { divide, subtract } from "../../types/exact.js";
import { heldIn, mostRowsOnDriver } from "./exchanges.js";
import { Parcel } from "./parcel.js";
import type { RuntimeFilter, Scope } from "./scope.js";
import { Stream } from "./stream.js";

function noRows(columns: readonly Column[]): Stream {
  return Stream.of(Parcel.ofChunks([], typesOf(columns)), columns);
}

export async function scanned(scan: Scan, filters: readonly RuntimeFilter[], { jobs }: Scope): Promise<Stream> {
  const { output, ordinals, relation } = scan;
  const keys = await Promise.all(filters.map((filter) => filter.keys));
  if (keys.some((filter) => filter?.isEmpty)) return noRows(output);
  const conditions = keys.flatMap((filter, place) => filter?.conditionsOn(filters[place].column) ?? []);
  const rdd = await relation.scan(
    { output, ordinals, filters: [...scan.filters, ...conditions] },
    jobs.context.dialect,
  );
  const partitions = await jobs.countPartitions(rdd);
  return partitions === 0 ? noRows(output) : new Stream({ kind: "batches", node: nodeOf(rdd) }, output, partitions);
}

export function listed({ data, output }: Values, { exchanges }: Scope): Stream {
  const types = typesOf(output);
  const chunks: Chunk[] = [];
  for (let from = 0; from < data.length; from += batchRows)
    chunks.push(Chunk.of(batchOfRows(data.slice(from, from + batchRows), types)));
  return exchanges.spread(heldIn(Parcel.ofChunks(chunks, types), output));
}

/** `showsPartitions` says whether the query's result may depend on how the rows are divided. */
export function counted(range: Range, showsPartitions: boolean, { tuning }: Scope): Stream {
  const { start, end, step, output } = range;
  const count = divide(subtract(end, start), step, "ceiling");
  const partitions = !showsPartitions && count <= mostRowsOnDriver ? 1 : (range.partitions ?? tuning.cores);
  return count <= 0 ? noRows(output) : new Stream({ kind: "range", start, step, count }, output, partitions);
}

export function united(streams: readonly Stream[], plan: Plan, { jobs, exchanges }: Scope): Stream {
  const { output } = plan;
  // Neighbours that are on the driver become one.
  const parts: (Stream | Chunk[])[] = [];
  for (const stream of streams) {
    const chunks = exchanges.onDriver(stream, plan)?.chunks(jobs.classes);
    const last = parts[parts.length - 1];
    if (chunks && Array.isArray(last)) for (const chunk of chunks) last.push(chunk);
    else parts.push(chunks ? [...chunks] : stream);
  }
  const inputs = parts.map((part) =>
    Array.isArray(part) ? exchanges.spread(heldIn(Parcel.ofChunks(part, typesOf(output)), output)) : part,
  );
  if (inputs.length <= 1) return inputs[0]?.with({ columns: output, clusteredBy: undefined }) ?? noRows(output);
  const union = jobs.context.sc.union(inputs.map((input) => jobs.stage(input, { kind: "batches" }, plan).rdd));
  const partitions = inputs.reduce((count, input) => count + input.partitions, 0);
  return new Stream({ kind: "batches", node: nodeOf(union) }, output, partitions).with({
    callsUser: inputs.some((input) => input.callsUser),
  });
}
