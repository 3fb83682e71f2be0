// The entry point `sql-jdbc`: what tasks need to read and write databases as batches.
import "../../../stores/jdbc/index.js";
import { type Batches, expandBatches, type PartitionInput, shipByName } from "../../../core/internal.js";
import { type Server, Session } from "../../../stores/jdbc/session.js";
import type { Batch } from "../../columns/batch.js";
import { rowsOfBatch, vectorOf } from "../../columns/values.js";
import { type DatabaseColumn, fromDatabase, toDatabase } from "./values.js";

/** Plain data. */
export interface Statement {
  readonly sql: string;
  readonly values: readonly unknown[];
}

/** What all tasks of a scan share. Plain data. */
export interface DatabaseScan {
  readonly server: Server;
  readonly purpose: string;
  readonly columns: readonly DatabaseColumn[];
  readonly fetchSize: number;
  readonly firstStatement: string | undefined;
}

export async function* readStatement(
  scan: DatabaseScan,
  { data, task }: PartitionInput<Statement>,
): AsyncGenerator<Batch[]> {
  const { columns, firstStatement } = scan;
  const readers = columns.map(fromDatabase);
  const session = await Session.forTask(scan.server, scan.purpose);
  if (firstStatement) await session.run(firstStatement);
  try {
    for await (const rows of session.stream(data.sql, data.values, scan.fetchSize)) {
      task.metrics.inputRecords += rows.length;
      const vectors = readers.map((read, at) =>
        vectorOf(
          rows.map((row) => read(row[at])),
          columns[at].type,
        ),
      );
      if (rows.length > 0) yield [{ length: rows.length, columns: vectors }];
    }
  } finally {
    // Also when `take` stops early: an open connection would look like work that the task has left unfinished.
    await session.close();
  }
}

/** Each row as the values to bind. */
export async function boundRows(
  columns: readonly DatabaseColumn[],
  input: PartitionInput,
): Promise<Batches<unknown[]>> {
  const writers = columns.map(toDatabase);
  const types = columns.map(({ type }) => type);
  return expandBatches((await input.read<Batch>(0)).batches(), (batches) =>
    batches.map((batch) => rowsOfBatch(batch, types).map((row) => writers.map((write, at) => write(row[at])))),
  );
}

shipByName("sql-jdbc", { readStatement, boundRows }, "sql-jdbc");
