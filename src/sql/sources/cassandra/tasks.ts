// The entry point `sql-cassandra`: what tasks need to turn Cassandra's rows into batches, and back.
import "../../../stores/cassandra/index.js";
import { type Batches, expandBatches, type PartitionInput, shipByName } from "../../../core/internal.js";
import type { Row } from "../../../stores/cassandra/query.js";
import type { Batch } from "../../columns/batch.js";
import { rowsOfBatch, vectorOf } from "../../columns/values.js";
import { fromCassandra, type MappedColumn, toCassandra } from "./values.js";

export async function* rowsAsBatches(columns: readonly MappedColumn[], input: PartitionInput): AsyncGenerator<Batch[]> {
  const readers = columns.map(fromCassandra);
  for await (const rows of (await input.read<Row>(0)).batches()) {
    const vectors = columns.map(({ name, type }, at) =>
      vectorOf(
        rows.map((row) => readers[at](row[name])),
        type,
      ),
    );
    if (rows.length > 0) yield [{ length: rows.length, columns: vectors }];
  }
}

export async function batchesAsRows(
  columns: readonly MappedColumn[],
  ignoresNulls: boolean,
  input: PartitionInput,
): Promise<Batches<unknown[]>> {
  const absent = ignoresNulls ? undefined : null;
  const writers = columns.map(toCassandra);
  const types = columns.map(({ type }) => type);
  return expandBatches((await input.read<Batch>(0)).batches(), (batches) =>
    batches.map((batch) =>
      rowsOfBatch(batch, types).map((row) => writers.map((write, at) => write(row[at]) ?? absent)),
    ),
  );
}

shipByName("sql-cassandra", { rowsAsBatches, batchesAsRows }, "sql-cassandra");
