import { lazyRdd, type RDD, SpindleError, StorageLevel } from "../../../core/internal.js";
import { defaultLevel } from "../../commands/caching.js";
import { type Action, currentAction, schemaOfPlan } from "../../commands/session-state.js";
import { addTemporaryView } from "../../commands/views.js";
import { execute, rowsRdd } from "../../execution/index.js";
import { optimize } from "../../optimizer/index.js";
import { parseName } from "../../syntax/parser/index.js";
import type { StructType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { SqlError } from "../../types/errors.js";
import type { Value } from "../../types/value.js";
import type { DataFrame } from "../data-frame.js";
import { rddRelation } from "../row-sources.js";
import { unpackRows } from "../tasks.js";

function valueRows<T>(
  { state, query }: DataFrame<T>,
  started: Action,
  dialect: Dialect,
): Promise<[RDD<Value[]>, StructType]> {
  return state.report(started, async (action) => {
    const plan = await state.analyse(query, dialect);
    const batches = await execute(await optimize(plan, dialect), state.context(action, dialect));
    return [
      rowsRdd(
        batches,
        plan.output.map(({ type }) => type),
      ),
      schemaOfPlan(plan),
    ];
  });
}

function unpacked<T>(rows: RDD<Value[]>, schema: StructType, dialect: Dialect): RDD<T> {
  return rows.mapPartitions((values) => unpackRows(values, schema, dialect) as Iterable<T>);
}

export function rddOf<T>(frame: DataFrame<T>): RDD<T> {
  const [action, dialect] = [currentAction(undefined, frame.query), frame.state.dialect()];
  return lazyRdd(frame.state.sc, async () => unpacked<T>(...(await valueRows(frame, action, dialect)), dialect));
}

async function checkpointed<T>(
  frame: DataFrame<T>,
  mark: (rows: RDD<Value[]>) => unknown,
  isEager: boolean,
): Promise<DataFrame<T>> {
  const [rows, schema] = await valueRows(frame, currentAction(undefined, frame.query), frame.state.dialect());
  mark(rows);
  const relation = rddRelation(() => rows, schema, false, isEager ? await rows.count() : undefined);
  return frame.derive({ kind: "source", open: async () => relation });
}

function addView<T>({ state, query }: DataFrame<T>, name: string, isGlobal: boolean, replaces: boolean): void {
  try {
    addTemporaryView(state, parseName(name), isGlobal, replaces, { query });
  } catch (error) {
    if (!(error instanceof SqlError) || !/^(PARSE|INVALID_IDENTIFIER)/.test(error.errorClass)) throw error;
    throw new SqlError("INVALID_VIEW_NAME", `${name} is not a valid name for a view. Put it in backquotes.`);
  }
}

/** The methods of `DataFrame` that keep its rows, or name it for SQL. */
export class KeepingMethods<T> {
  /** Keeps the rows in memory, or on disk if need be, once an action has computed them. */
  cache(this: DataFrame<T>): DataFrame<T> {
    return this.persist();
  }

  /** Like `cache`, with a choice of where. */
  persist(this: DataFrame<T>, level: StorageLevel = defaultLevel): DataFrame<T> {
    if (!(level instanceof StorageLevel))
      throw new SpindleError("persist takes a StorageLevel, such as StorageLevel.DISK_ONLY.");
    this.state.shared.caches.add(this.query, level);
    return this;
  }

  /** Frees the cached rows. */
  unpersist(this: DataFrame<T>): DataFrame<T> {
    this.state.shared.caches.remove(this.query);
    return this;
  }

  /** Writes the rows to the folder of `sc.setCheckpointDir`, and gives a DataFrame that starts from there. */
  checkpoint(this: DataFrame<T>, eager = true): Promise<DataFrame<T>> {
    return checkpointed(this, (rows) => rows.checkpoint(), eager);
  }

  /** Like `checkpoint`, but the rows stay on the executors, and are lost with one. */
  localCheckpoint(this: DataFrame<T>, eager = true): Promise<DataFrame<T>> {
    return checkpointed(this, (rows) => rows.localCheckpoint(), eager);
  }

  /**
   * Names this DataFrame for the SQL of its session.
   *
   * @example
   * ```ts
   * spark.range(4).createOrReplaceTempView("numbers");
   * await spark.sql("select sum(id) total from numbers").first(); // => { total: 6n }
   * ```
   */
  createOrReplaceTempView(this: DataFrame<T>, name: string): void {
    addView(this, name, false, true);
  }

  /** Like `createOrReplaceTempView`, but it is an error if the name is taken. */
  createTempView(this: DataFrame<T>, name: string): void {
    addView(this, name, false, false);
  }

  /** Names this DataFrame `global_temp.NAME` for all sessions of its context. */
  createOrReplaceGlobalTempView(this: DataFrame<T>, name: string): void {
    addView(this, name, true, true);
  }

  /** Like `createOrReplaceGlobalTempView`, but it is an error if the name is taken. */
  createGlobalTempView(this: DataFrame<T>, name: string): void {
    addView(this, name, true, false);
  }
}
