/** One run of the query over a whole topic, with a checkpoint of its own. */
export interface Job {
  readonly topic: "large" | "small";
  readonly rows: number;
  readonly batchRows: number;
  readonly isWarmUp: boolean;
}

/** The argument of an engine's program, which prints a `Batch[]` for each job as its last line. */
export interface Request {
  readonly servers: string;
  readonly folder: string;
  readonly query: string;
  readonly jobs: readonly Job[];
}

export interface Batch {
  readonly rows: number;
  readonly ms: number;
  /** The rows of state after the batch. */
  readonly groups: number;
}

export const query = "select window, key, count(*) from events group by window(timestamp, '1 hour'), key";

export function jobsFor(scale: number, runs: number): Job[] {
  const batchRows = Math.ceil(500_000 * scale);
  const large = { topic: "large", rows: 4 * batchRows, batchRows } as const;
  const small = { topic: "small", rows: 100 * Math.min(50, Math.ceil(50 * scale) + 2), batchRows: 100 } as const;
  return [
    ...Array.from({ length: 2 + runs }, (_, turn) => ({ ...large, isWarmUp: turn < 2 })),
    ...Array.from({ length: 1 + runs }, (_, turn) => ({ ...small, isWarmUp: turn < 1 })),
  ];
}

export function isRightAnswer({ rows }: Job, batches: readonly Batch[]): boolean {
  // The topics have one record a second, with seven keys, from 800 seconds past an hour.
  const [hours, rest] = [Math.floor((rows + 800) / 3600), (rows + 800) % 3600];
  const groups = 7 * hours + Math.min(7, rest);
  return batches.reduce((sum, batch) => sum + batch.rows, 0) === rows && batches.at(-1)?.groups === groups;
}
