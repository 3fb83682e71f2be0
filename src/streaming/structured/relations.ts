import { type CollectionAccumulator, type RDD, type SparkContext, shipByName } from "../../core/internal.js";
import type { Batch } from "../../sql/columns/batch.js";
import { valueAt } from "../../sql/columns/values.js";
import { schemaOfPlan } from "../../sql/commands/session-state.js";
import { type ExecutionContext, execute } from "../../sql/execution/index.js";
import { optimize } from "../../sql/optimizer/index.js";
import { select } from "../../sql/plan/build.js";
import type { Column } from "../../sql/plan/expression.js";
import type { Plan } from "../../sql/plan/plan.js";
import type { Relation } from "../../sql/plan/relation.js";
import { timestampType } from "../../sql/types/data-type.js";

const assumedRows = 1_000_000;

/** A scan of a relation whose columns stand, by position, for `output`. */
export function scanOf(relation: Relation, output: readonly Column[]): Plan {
  return { kind: "scan", children: [], relation, output, ordinals: output.map((_, place) => place), filters: [] };
}

/** Gives the first `width` columns of each batch. A further one holds event times. */
function* watch(
  batches: Iterable<Batch>,
  width: number,
  counts: CollectionAccumulator<[rows: number, latest: number]>,
): Generator<Batch> {
  let [rows, latest] = [0, -Infinity];
  for (const { length, columns } of batches) {
    const times = columns[width];
    rows += length;
    if (times?.kind === "numbers" && !times.nulls)
      for (let row = 0; row < length; row++) latest = Math.max(latest, times.values[row]);
    else if (times)
      for (let row = 0; row < length; row++)
        latest = Math.max(latest, Number(valueAt(times, timestampType, row) ?? -Infinity));
    yield { length, columns: columns.slice(0, width) };
  }
  counts.add([rows, latest]);
}

function watched(batches: RDD<Batch>, width: number, counts: CollectionAccumulator<[number, number]>): RDD<Batch> {
  return batches.mapPartitions((each) => watch(each, width, counts));
}

/** Notes the number of rows and the latest event time, as the rows pass on to whatever reads them. */
export class Watcher {
  private readonly scans: CollectionAccumulator<[rows: number, latest: number]>[] = [];

  constructor(private readonly sc: SparkContext) {}

  /** A source that the query reads twice counts once. */
  get rows(): number {
    return Math.max(0, ...this.scans.map(({ value }) => value.reduce((sum, [rows]) => sum + rows, 0)));
  }

  /** In microseconds. */
  get latest(): number {
    return this.scans.flatMap(({ value }) => value).reduce((most, [, latest]) => Math.max(most, latest), -Infinity);
  }

  /** `batches` may have a column of times after its first `width`. */
  watch(batches: RDD<Batch>, width: number): RDD<Batch> {
    const counts = this.sc.collectionAccumulator<[number, number]>();
    this.scans.push(counts);
    return watched(batches, width, counts);
  }
}

/** Runs `plan` when it is scanned, for the columns that are asked for. With `timing`, watches a column of event times. */
export function planRelation(
  plan: Plan,
  context: ExecutionContext,
  timing?: { time: Column; watcher: Watcher },
): Relation {
  return {
    description: timing ? `watermark on ${timing.time.name}` : "batch of a stream",
    schema: schemaOfPlan(plan),
    statistics: async () => ({ rows: assumedRows }),
    async scan({ ordinals }) {
      const wanted = [...ordinals.map((place) => plan.output[place]), ...(timing ? [timing.time] : [])];
      const batches = await execute(await optimize(select(plan, wanted), context.dialect), {
        ...context,
        onProfile: undefined,
      });
      return timing ? timing.watcher.watch(batches, ordinals.length) : batches;
    },
  };
}

shipByName("stream-relations", { watch }, "sql-streams");
