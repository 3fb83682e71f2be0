import { nameOf } from "../../core/internal.js";
import { dataFields, fullName, type Partition, partitionKey, type Table } from "../catalog/definitions.js";
import { valuesOfFolder } from "../catalog/folders.js";
import { formatOf } from "../catalog/layouts.js";
import { select } from "../plan/build.js";
import type { Plan } from "../plan/plan.js";
import { type WriteRequest, writeFiles } from "../sources/index.js";
import type { Properties } from "../syntax/statement.js";
import type { Dialect } from "../types/dialect.js";
import { notSupported } from "../types/errors.js";
import { keyOf } from "./lookup.js";
import { partitionsOf, usualPartition, type Wanted } from "./partitions.js";
import { type Action, type SessionState, schemaOfPlan } from "./session-state.js";

/** Resolves to the partition folders that were written. */
export function writePlan(
  state: SessionState,
  plan: Plan,
  request: WriteRequest,
  action: Action,
  dialect: Dialect,
): Promise<string[]> {
  return state.withBatches(plan, action, dialect, (batches) =>
    writeFiles(
      state.sc,
      batches,
      schemaOfPlan(plan),
      { ...request, signal: action.signal, label: action.label },
      dialect,
    ),
  );
}

export interface TableWrite {
  /** Gives all of the table's columns, in its order and of its types. */
  readonly plan: Plan;
  readonly dialect: Dialect;
  readonly overwrite: boolean;
  /** The partition values that the statement fixes. */
  readonly wanted?: Wanted;
  readonly options?: Properties;
}

/** Partitions are written under the table's folder, so the files of one that lives elsewhere move there afterwards. */
async function moveHome(state: SessionState, written: Partition, known: Partition, overwrite: boolean): Promise<void> {
  const { folders } = state.shared;
  const old = overwrite ? await folders.list(known.location) : [];
  for (const { path } of await folders.list(written.location))
    await folders.move(path, `${known.location}/${nameOf(path)}`);
  for (const { path } of old) await folders.remove(path);
  await folders.remove(written.location);
}

async function writePartitions(
  state: SessionState,
  table: Table,
  write: TableWrite,
  request: WriteRequest,
  action: Action,
): Promise<Partition[]> {
  const { overwrite, dialect } = write;
  const metastore = await state.shared.metastore();
  const before = await partitionsOf(state, table, write.wanted);
  const isForeign = ({ location }: Partition): boolean =>
    location.split("/", 3).join() !== table.location.split("/", 3).join();
  if (before.some((partition) => partition.layout || isForeign(partition))) {
    throw notSupported(
      `writing several partitions of ${fullName(table)}, as some have a format or a file system of their own`,
    );
  }
  const chosen = Object.entries(request.options).find(([key]) => key.toLowerCase() === "partitionoverwritemode")?.[1];
  const isDynamic =
    table.layout !== undefined ||
    /dynamic/i.test(String(chosen ?? dialect.settings["spark.sql.sources.partitionOverwriteMode"]));
  // Always a dynamic overwrite: partitions that get no rows are removed only once the write has succeeded.
  const options = {
    ...Object.fromEntries(
      Object.entries(request.options).filter(([key]) => key.toLowerCase() !== "partitionoverwritemode"),
    ),
    partitionOverwriteMode: "dynamic",
  };
  const folders = await writePlan(
    state,
    write.plan,
    { ...request, options, partitionBy: table.partitionColumns },
    action,
    dialect,
  );
  const written = folders.map((folder) => ({
    values: valuesOfFolder(folder),
    location: `${table.location}/${folder}`,
  }));
  const untouched = new Map(before.map((partition) => [partitionKey(partition.values), partition]));
  for (const partition of written) {
    const known = untouched.get(partitionKey(partition.values));
    if (known && known.location !== partition.location) await moveHome(state, partition, known, overwrite);
    untouched.delete(partitionKey(partition.values));
  }
  if (!table.findsPartitions) await metastore.addPartitions(table, written);
  if (!overwrite || isDynamic) return written;
  if (!table.findsPartitions) await metastore.dropPartitions(table, [...untouched.values()]);
  for (const { location } of untouched.values()) await state.shared.folders.remove(location);
  return written;
}

/** Nothing in the table changes unless every task succeeds. */
export async function writeTable(state: SessionState, table: Table, write: TableWrite, action: Action): Promise<void> {
  if (table.buckets) throw notSupported(`writing to bucketed tables, such as ${fullName(table)}`);
  const { plan, dialect, wanted } = write;
  const { format, options } = formatOf(table);
  const request = {
    format,
    path: table.location,
    mode: write.overwrite ? "overwrite" : "append",
    options: { ...options, ...write.options },
  } as const;
  let written: Partition[] = [];
  try {
    if (table.partitionColumns.length === 0) await writePlan(state, plan, request, action, dialect);
    else if (!wanted || wanted.includes(undefined))
      written = await writePartitions(state, table, write, request, action);
    else {
      const [partition = usualPartition(table, wanted as Partition["values"])] = await partitionsOf(
        state,
        table,
        wanted,
      );
      if (partition.layout)
        throw notSupported(`writing to ${partition.location}, whose format differs from its table's`);
      const data = select(plan, plan.output.slice(0, dataFields(table).length));
      await writePlan(state, data, { ...request, path: partition.location }, action, dialect);
      if (!table.findsPartitions) await (await state.shared.metastore()).addPartitions(table, [partition]);
      written = [partition];
    }
  } finally {
    state.shared.caches.refresh(keyOf(table));
  }
  await (await state.shared.metastore()).noteWrite?.(table, written);
}
