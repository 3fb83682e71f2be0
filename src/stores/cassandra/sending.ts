import { type Batches, messageOf, SpindleError, showValue, type TaskEnvironment } from "../../core/internal.js";
import { encoderOf, fieldOf } from "./encoding.js";
import { type Cluster, Session } from "./session.js";
import { isKey, type TableColumn } from "./table.js";

export interface Statement {
  readonly cql: string;
  /** For each `?`, the place of its column in the plan. */
  readonly places: readonly number[];
}

/** What the tasks of one write need. Plain data. */
export interface WritePlan {
  readonly cluster: Cluster;
  readonly purpose: string;
  readonly columns: readonly TableColumn[];
  /** True if the user chose the columns. Otherwise they are all of the table's, and a record may have no other field. */
  readonly isChosen: boolean;
  readonly statement: Statement;
  /** For a record with nothing but a partition key and static columns, as a scan can give. */
  readonly staticStatement: Statement | undefined;
  /** The places of the columns that are added to, for which null adds nothing. */
  readonly added: readonly number[];
  /** False if writing a record twice differs from writing it once. */
  readonly isRepeatable: boolean;
  readonly consistency: number;
  readonly concurrency: number;
}

export interface Sent {
  readonly rows: number;
  /** Why a write that must not be repeated stopped. Thrown, it would have the scheduler repeat it. */
  readonly failure?: string;
}

/** Null deletes a value, and undefined leaves it as it is. */
type Cell = Buffer | null | undefined;

function cellReader({ columns, isChosen, purpose, added }: WritePlan): (record: unknown) => Cell[] {
  const encoders = columns.map(({ type }) => encoderOf(type));
  const names = columns.map(({ name }) => name);
  const known = new Set(names);
  function refuse(record: unknown, reason: string): never {
    throw new SpindleError(`Cannot ${purpose} with the record ${showValue(record)}: ${reason}.`);
  }
  return (record) => {
    const isArray = Array.isArray(record);
    if (typeof record !== "object" || record === null || record instanceof Map || (isArray && !isChosen)) {
      refuse(record, "a row is an object, or an array if the option columns is given");
    }
    if (isArray && record.length !== names.length) refuse(record, `the option columns names ${names.length}`);
    const stray = isChosen ? undefined : Object.keys(record).find((name) => !known.has(name));
    if (stray !== undefined) {
      refuse(record, `there is no column ${stray}, only ${names.join(", ")}. The option columns leaves fields out`);
    }
    return names.map((name, at) => {
      const value = isArray ? record[at] : fieldOf(record, name);
      if (value === null || value === undefined) {
        if (columns[at].role === "partition_key") refuse(record, `it has no ${name}, which is part of the key`);
        return added.includes(at) ? undefined : value;
      }
      try {
        return encoders[at](value);
      } catch (error) {
        return refuse(record, `for ${name}, ${messageOf(error)}`);
      }
    });
  };
}

function statementFor(plan: WritePlan, cells: readonly Cell[], record: unknown): Statement {
  const { columns, statement, staticStatement } = plan;
  const missing = columns.find(({ role }, at) => role === "clustering" && !cells[at]);
  if (!missing) return statement;
  if (staticStatement && cells.every((cell, at) => !cell || staticStatement.places.includes(at)))
    return staticStatement;
  throw new SpindleError(
    `Cannot ${plan.purpose} with the record ${showValue(record)}: it has no ${missing.name}, which is part of the key.`,
  );
}

/**
 * Every try takes a new timestamp: written twice under one, a list would have its items twice. So that a try cannot
 * overtake a later record, a record waits for one with the same key.
 */
async function send(plan: WritePlan, batches: Batches<unknown>, task: TaskEnvironment): Promise<number> {
  const cellsOf = cellReader(plan);
  const keyPlaces = plan.columns.flatMap((column, at) => (isKey(column) ? [at] : []));
  const options = { consistency: plan.consistency, isIdempotent: false };
  const underWay = new Set<string>();
  const failures: unknown[] = [];
  let wake = (): void => {};
  let session: Session | undefined;
  let rows = 0;
  async function until(isReady: () => boolean): Promise<void> {
    while (failures.length === 0 && !isReady()) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    if (failures.length > 0) throw failures[0];
  }
  for await (const records of batches) {
    for (const record of records) {
      const cells = cellsOf(record);
      const { cql, places } = statementFor(plan, cells, record);
      const key = keyPlaces.map((at) => cells[at]?.toString("latin1")).join();
      session ??= await Session.forTask(plan.cluster, plan.purpose);
      await until(() => underWay.size < plan.concurrency && !underWay.has(key));
      task.poll();
      underWay.add(key);
      const values = places.map((at) => cells[at]);
      (plan.isRepeatable ? session.run(cql, values, options) : session.runOnce(cql, values, options))
        .then(
          () => underWay.delete(key),
          (error) => failures.push(error),
        )
        .then(() => wake());
      rows++;
    }
  }
  await until(() => underWay.size === 0);
  // An open connection would look like work that the task has left unfinished.
  await session?.close();
  task.metrics.outputRecords += rows;
  return rows;
}

export async function sendRows(plan: WritePlan, batches: Batches<unknown>, task: TaskEnvironment): Promise<Sent> {
  if (plan.isRepeatable) return { rows: await send(plan, batches, task) };
  if (task.attemptNumber > 0) return { rows: 0, failure: "Its task failed, or its executor was lost." };
  return send(plan, batches, task).then(
    (rows) => ({ rows }),
    (error) => ({ rows: 0, failure: messageOf(error) }),
  );
}
