import { type RDD, type SparkContext, StorageLevel, withCompute } from "../../core/internal.js";
import type { Batch } from "../columns/batch.js";
import { applied } from "../plan/applied.js";
import type { Plan } from "../plan/plan.js";
import type { Relation, Statistics } from "../plan/relation.js";
import type { StructType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { runQuery } from "./run.js";
import { readCached } from "./tasks/index.js";
import type { Counts } from "./tasks/tally.js";

export interface CacheRequest {
  readonly sc: SparkContext;
  readonly dialect: Dialect;
  readonly description: string;
  readonly schema: StructType;
  /** By default `MEMORY_AND_DISK`. */
  readonly level?: StorageLevel;
  /** Optimized. */
  plan(): Promise<Plan>;
}

export interface CachedRelation extends Relation {
  /** Drops the kept rows. A later scan computes and keeps them again. */
  unpersist(): void;
}

interface Stored {
  readonly rdd: RDD<Uint8Array>;
  readonly partitions: number;
  readonly tally: { readonly value: Counts };
}

/** The largest of what a plan reads, which serves until its rows have been counted. */
async function guessRows(plan: Plan): Promise<number> {
  if (plan.rows !== undefined) return plan.rows;
  if (plan.kind === "scan") return (await plan.relation.statistics()).rows;
  if (plan.kind === "values") return plan.data.length;
  if (plan.kind === "range") return Math.max(0, (Number(plan.end) - Number(plan.start)) / Number(plan.step));
  const below = Math.max(
    1,
    ...(await Promise.all((plan.kind === "shared" ? [plan.plan] : plan.children).map(guessRows))),
  );
  return plan.kind === "limit" ? Math.min(below, plan.count) : below;
}

/** A query's rows, kept by column on the executors from the first scan on. A scan decodes only its own columns. */
export function cachedRelation(request: CacheRequest): CachedRelation {
  const { sc, dialect, description, schema, level = StorageLevel.MEMORY_AND_DISK } = request;
  let planned: Promise<Plan> | undefined;
  let storing: Promise<Stored> | undefined;
  let stored: Stored | undefined;
  const store = async (): Promise<Stored> => {
    planned ??= request.plan();
    const plan = await planned;
    return runQuery(plan, { sc, dialect, label: description }, "kept", (stream, { jobs }) => {
      const { rdd, measured } = jobs.stage<Uint8Array>(
        stream,
        { kind: "pieces", mostBytes: Number.POSITIVE_INFINITY },
        plan,
      );
      stored = { rdd: rdd.setName(description).persist(level), partitions: stream.partitions, tally: measured.tally };
      return stored;
    });
  };
  const forget = (): void => {
    [planned, storing, stored] = [undefined, undefined, undefined];
  };
  return {
    description,
    schema,
    async statistics(): Promise<Statistics> {
      const counts = stored?.tally.value;
      if (counts && counts.tasks === stored?.partitions) return { rows: counts.rows[counts.rows.length - 1] };
      planned ??= request.plan();
      return { rows: await guessRows(await planned) };
    },
    async scan({ ordinals }): Promise<RDD<Batch>> {
      storing ??= store();
      storing.catch(forget);
      return withCompute((await storing).rdd, applied(readCached, ordinals));
    },
    unpersist(): void {
      storing?.then(({ rdd }) => rdd.unpersist()).catch(() => {});
      forget();
    },
  };
}
