import { respelled } from "../../core/internal.js";
import { fullName, type Partition, partitionFields, partitionKey, type Table } from "../catalog/definitions.js";
import { folderOf } from "../catalog/folders.js";
import { plainField } from "../catalog/table-files.js";
import type { PartitionSpec, TableChange } from "../syntax/statement.js";
import type { Term } from "../syntax/tree.js";
import { stringType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { evaluate } from "./constants.js";
import { findField } from "./finding.js";
import type { Action, SessionState } from "./session-state.js";

/** A value for each partition column, in order. Undefined where the spec gives none. */
export type Wanted = readonly (string | null | undefined)[];

function cast(term: Term, type: Table["schema"]["fields"][number]["type"]): Term {
  return { kind: "cast", term, type, isTry: false, origin: term.origin };
}

/** Values get the spelling that a write would give their folders, so `'01'` for an INT is `1`. */
export async function wantedBy(
  state: SessionState,
  table: Table,
  spec: PartitionSpec,
  action: Action,
): Promise<Wanted> {
  const fields = partitionFields(table);
  const wanted: (string | null | undefined)[] = fields.map(() => undefined);
  for (const [column, term] of spec) {
    const field = findField(state, fields, column);
    if (!field) {
      const known = fields.length > 0 ? `It is partitioned by ${table.partitionColumns.join(", ")}.` : "It has none.";
      throw new SqlError("PARTITIONS_NOT_FOUND", `${column} is not a partition column of ${fullName(table)}. ${known}`);
    }
    if (!term) continue;
    const { value } = await evaluate(
      state,
      cast(cast(cast(term, stringType), plainField(field).type), stringType),
      action,
    );
    const limit = field.type.kind === "string" ? field.type.limit : undefined;
    const text = value as string | null;
    if (limit && text && text.trimEnd().length > limit.length)
      throw new SqlError("EXCEED_LIMIT_LENGTH", `'${text}' is too long for ${column}.`);
    wanted[fields.indexOf(field)] = (limit?.padded ? text?.padEnd(limit.length) : text) || null;
  }
  return wanted;
}

export async function valuesFor(
  state: SessionState,
  table: Table,
  spec: PartitionSpec,
  action: Action,
): Promise<Partition["values"]> {
  const wanted = await wantedBy(state, table, spec, action);
  if (!wanted.includes(undefined)) return wanted as Partition["values"];
  throw new SqlError("_LEGACY_ERROR_TEMP_1232", `Give a value for each of ${table.partitionColumns.join(", ")}.`);
}

export async function partitionsOf(state: SessionState, table: Table, wanted: Wanted = []): Promise<Partition[]> {
  const { folders } = state.shared;
  const all = table.findsPartitions
    ? await folders.partitionsUnder(table.location, table.partitionColumns)
    : await (await state.shared.metastore()).partitions(table);
  return all.filter(({ values }) => wanted.every((value, at) => value === undefined || value === values[at]));
}

export function noSuchPartition(table: Table, wanted: Wanted): SqlError {
  const shown = table.partitionColumns.flatMap((column, at) =>
    wanted[at] === undefined ? [] : [`${column} = ${wanted[at]}`],
  );
  return new SqlError("PARTITIONS_NOT_FOUND", `${fullName(table)} has no partition with ${shown.join(", ")}.`);
}

export async function requirePartition(
  state: SessionState,
  table: Table,
  spec: PartitionSpec,
  action: Action,
): Promise<Partition> {
  const values = await valuesFor(state, table, spec, action);
  const [partition] = await partitionsOf(state, table, values);
  if (!partition) throw noSuchPartition(table, values);
  return partition;
}

export function usualPartition(table: Table, values: Partition["values"]): Partition {
  return { values, location: `${table.location}/${folderOf(table.partitionColumns, values, table.location)}` };
}

export function checkPartitioned(
  table: Table,
  errorClass = "INVALID_PARTITION_OPERATION.PARTITION_SCHEMA_IS_EMPTY",
): void {
  if (table.partitionColumns.length === 0) throw new SqlError(errorClass, `${fullName(table)} is not partitioned.`);
}

async function checkAbsent(state: SessionState, table: Table, values: Partition["values"]): Promise<void> {
  if ((await partitionsOf(state, table, values)).length === 0) return;
  throw new SqlError(
    "PARTITIONS_ALREADY_EXIST",
    `${fullName(table)} already has ${folderOf(table.partitionColumns, values)}.`,
  );
}

/** Makes the catalog's list of partitions agree with the folders. */
export async function repair(state: SessionState, table: Table, adds: boolean, drops: boolean): Promise<void> {
  checkPartitioned(table, "NOT_A_PARTITIONED_TABLE");
  const { folders } = state.shared;
  const metastore = await state.shared.metastore();
  if (drops) {
    const gone: Partition[] = [];
    for (const partition of await metastore.partitions(table))
      if (!(await folders.status(partition.location))) gone.push(partition);
    await metastore.dropPartitions(table, gone);
  }
  if (adds) await metastore.addPartitions(table, await folders.partitionsUnder(table.location, table.partitionColumns));
}

type PartitionChange = TableChange & { kind: "addPartitions" | "dropPartitions" | "renamePartition" };

export async function changePartitions(
  state: SessionState,
  table: Table,
  change: PartitionChange,
  action: Action,
): Promise<void> {
  const { folders } = state.shared;
  const metastore = await state.shared.metastore();
  if (table.findsPartitions) {
    throw new SqlError(
      "_LEGACY_ERROR_TEMP_1251",
      `The catalog keeps no partitions of ${fullName(table)}. Run MSCK REPAIR TABLE first.`,
    );
  }
  if (change.kind === "addPartitions") {
    const added = new Map<string, Partition>();
    for (const { spec, location: given } of change.partitions) {
      const location = given && respelled(given);
      const values = await valuesFor(state, table, spec, action);
      if (!change.ifNotExists) await checkAbsent(state, table, values);
      const path =
        location === undefined || /^(\/|[a-z][\w+.-]*:\/)/i.test(location) ? location : `${table.location}/${location}`;
      added.set(
        partitionKey(values),
        path === undefined ? usualPartition(table, values) : { values, location: await folders.qualify(path) },
      );
    }
    for (const { location } of added.values()) await folders.make(location);
    await metastore.addPartitions(table, [...added.values()]);
  } else if (change.kind === "dropPartitions") {
    const dropped = new Map<string, Partition>();
    for (const spec of change.specs) {
      const wanted = await wantedBy(state, table, spec, action);
      const found = await partitionsOf(state, table, wanted);
      if (found.length === 0 && !change.ifExists) throw noSuchPartition(table, wanted);
      for (const partition of found) dropped.set(partitionKey(partition.values), partition);
    }
    await metastore.dropPartitions(table, [...dropped.values()]);
    if (table.kind === "managed") for (const { location } of dropped.values()) await folders.remove(location);
  } else {
    const partition = await requirePartition(state, table, change.from, action);
    const values = await valuesFor(state, table, change.to, action);
    await checkAbsent(state, table, values);
    await metastore.renamePartition(
      table,
      partition,
      table.kind === "managed" ? usualPartition(table, values) : { ...partition, values },
    );
  }
}
