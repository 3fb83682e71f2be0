import { type Compute, type RDD, type SaveMode, withCompute } from "../../../core/internal.js";
import { scansTable } from "../../../stores/cassandra/reading.js";
import { consistencies, Session } from "../../../stores/cassandra/session.js";
import { describeTable, quote, type Table } from "../../../stores/cassandra/table.js";
import { writeRows } from "../../../stores/cassandra/writing.js";
import type { Batch } from "../../columns/batch.js";
import type { Plan } from "../../plan/plan.js";
import type { Field, StructType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { SqlError } from "../../types/errors.js";
import { sameName } from "../format.js";
import { checkDistinctNames } from "../schemas.js";
import { cassandraOptions } from "./options.js";
import { readsTable } from "./read.js";
import { batchesAsRows } from "./tasks.js";
import { type MappedColumn, toCassandra } from "./values.js";

export interface CassandraWrite {
  /** What the batches are the result of. */
  readonly plan: Plan;
  readonly mode: SaveMode;
  readonly options: Readonly<Record<string, unknown>>;
  readonly signal?: AbortSignal;
}

function targetOf({ name, type }: Field, { columns }: Table, dialect: Dialect): MappedColumn {
  const found =
    columns.find((each) => each.name === name) ?? columns.find((each) => sameName(dialect, each.name, name));
  if (!found) {
    const known = columns.map((each) => each.name).join(", ");
    throw new SqlError("COLUMN_NOT_DEFINED_IN_TABLE", `The table has no column \`${name}\`, only ${known}.`);
  }
  const column = { name: found.name, type, stored: found.type };
  toCassandra(column);
  return column;
}

function unbatching(columns: readonly MappedColumn[], ignoresNulls: boolean): Compute<unknown[]> {
  return (input) => batchesAsRows(columns, ignoresNulls, input);
}

/** The table must exist, since a DataFrame names no key. So the modes are about whether it has rows. */
export async function writeCassandra(
  batches: RDD<Batch>,
  schema: StructType,
  { plan, mode, options: given, signal }: CassandraWrite,
  dialect: Dialect,
): Promise<void> {
  const { options, cluster, parts, consistency, numberOf } = cassandraOptions(given);
  const shown = parts.join(".");
  if (mode === "overwrite" && !options.flag("confirm.truncate", false)) {
    throw new SqlError(
      "INVALID_OPTIONS.MISSING_OPTION",
      `An overwrite empties ${shown} first, which a failure does not undo. Set the option confirm.truncate, or use the mode append.`,
    );
  }
  checkDistinctNames(schema, dialect);
  const { table, isTaken } = await Session.use(cluster, `write ${shown}`, async (session) => {
    const table = await describeTable(session, parts);
    if (mode === "append" || mode === "overwrite") return { table, isTaken: false };
    const first = `SELECT ${quote(table.columns[0].name)} FROM ${table.quoted} LIMIT 1`;
    const { rows } = await session.run(first, [], {
      consistency: consistencies[consistency === "ANY" ? "ONE" : consistency],
    });
    return { table, isTaken: rows.length > 0 };
  });
  if (isTaken && mode === "ignore") return;
  if (isTaken)
    throw new SqlError(
      "TABLE_OR_VIEW_ALREADY_EXISTS",
      `The table ${shown} has rows already. Use the mode append or overwrite.`,
    );
  const columns = schema.fields.map((field) => targetOf(field, table, dialect));

  async function truncate(session: Session): Promise<void> {
    // The plan does not show what an RDD reads, nor the lineage what the driver has gathered.
    if (readsTable(plan, table) || scansTable(batches, table)) {
      throw new SqlError("UNSUPPORTED_OVERWRITE.TABLE", `Cannot overwrite ${shown}, which the query also reads.`);
    }
    signal?.throwIfAborted();
    await session.runOnce(`TRUNCATE ${table.quoted}`, []);
  }
  await writeRows(withCompute(batches, unbatching(columns, options.flag("ignoreNulls", false))), cluster, parts, {
    columns: columns.map(({ name }) => name),
    ttl: numberOf("ttl"),
    concurrency: numberOf("concurrency"),
    consistency,
    signal,
    prepare: mode === "overwrite" ? truncate : undefined,
  });
}
