import { type Compute, type RDD, type SparkContext, withCompute } from "../../../core/internal.js";
import { describe } from "../../../stores/cassandra/address.js";
import { checkSelect } from "../../../stores/cassandra/query.js";
import { type ReadTableOptions, scanRows } from "../../../stores/cassandra/reading.js";
import { Session } from "../../../stores/cassandra/session.js";
import { describeTable, type Table } from "../../../stores/cassandra/table.js";
import { checkCounts } from "../../../stores/options.js";
import type { Batch } from "../../columns/batch.js";
import type { Plan } from "../../plan/plan.js";
import type { Relation, ScanRequest } from "../../plan/relation.js";
import { somePlan } from "../../plan/walk.js";
import { parseSchema } from "../../syntax/parser/index.js";
import { structType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { SqlError } from "../../types/errors.js";
import { sameName } from "../format.js";
import { asRead } from "../schemas.js";
import { testOf } from "../skipping.js";
import { conditionOf } from "./conditions.js";
import { cassandraOptions } from "./options.js";
import { rowsAsBatches } from "./tasks.js";
import { fromCassandra, type MappedColumn, sqlTypeOf } from "./values.js";

/** Large enough that a table of unknown size is not broadcast. */
const assumedRows = 10_000_000;

const tableIds = new WeakMap<Relation, string>();

export function readsTable(plan: Plan, { id }: Table): boolean {
  return somePlan(plan, (part) => part.kind === "scan" && tableIds.get(part.relation) === id);
}

function batching(columns: readonly MappedColumn[]): Compute<Batch> {
  return (input) => rowsAsBatches(columns, input);
}

export async function openCassandra(
  sc: SparkContext,
  given: Readonly<Record<string, unknown>>,
  dialect: Dialect,
): Promise<Relation> {
  const { options, cluster, parts, consistency, numberOf } = cassandraOptions(given);
  const tuning = {
    consistency,
    fetchSize: numberOf("fetchSize"),
    numPartitions: numberOf("numPartitions"),
  } as ReadTableOptions;
  checkSelect(tuning);
  checkCounts({ numPartitions: tuning.numPartitions });
  const shown = parts.join(".");
  const table = await Session.use(cluster, `read ${shown}`, (session) => describeTable(session, parts));
  const customText = options.text("customSchema");
  const custom = customText ? parseSchema(customText).fields : [];
  const stray = custom.find((field) => !table.columns.some(({ name }) => sameName(dialect, name, field.name)));
  if (stray) {
    throw new SqlError(
      "UNRESOLVED_COLUMN.WITHOUT_SUGGESTION",
      `customSchema names \`${stray.name}\`, which ${shown} lacks.`,
    );
  }
  const columns = table.columns.map(({ name, type: stored }) => {
    const own = custom.find((field) => sameName(dialect, name, field.name));
    const column = { name, stored, type: own ? asRead(own.type) : sqlTypeOf(stored), isCustom: own !== undefined };
    fromCassandra(column);
    return column;
  });

  async function scan({ output, ordinals, filters }: ScanRequest): Promise<RDD<Batch>> {
    const wanted = ordinals.map((ordinal) => columns[ordinal]);
    const test = options.flag("pushdown", true)
      ? testOf(
          filters,
          output.map(({ id }) => id),
        )
      : undefined;
    const condition =
      test &&
      conditionOf(
        test,
        wanted.map(({ name, isCustom }) => (isCustom ? undefined : name)),
        table,
      );
    const rows = scanRows(sc, cluster, parts, {
      ...tuning,
      ...condition,
      columns: [...new Set(wanted.map(({ name }) => name))],
    });
    return withCompute(rows, batching(wanted));
  }

  const relation: Relation = {
    description: `cassandra ${describe(cluster.address)} ${shown}`,
    schema: structType(columns.map(({ name, type }) => ({ name, type, nullable: true }))),
    statistics: async () => ({ rows: assumedRows }),
    scan,
  };
  tableIds.set(relation, table.id);
  return relation;
}
