import type { Address } from "./address.js";

export interface Column {
  readonly name: string;
  /** What a table can be cut by, and what takes any value as JSON. */
  readonly kind: "number" | "date" | "json" | "other";
  /**
   * The type in Spark's SQL that holds its values, such as `array<int>`. A `timestamp` is given in the session's zone. Absent for
   * types that are known only by their text.
   */
  readonly sqlType?: string;
}

/** One connection. Its statements have `?` for each value, and its errors are the driver's own. */
export interface Link {
  /** Runs a statement to its end. */
  run(sql: string, values: readonly unknown[]): Promise<unknown[][]>;
  /** Checks a query without running it. */
  columnsOf(sql: string, values: readonly unknown[]): Promise<Column[]>;
  /** A query's rows, about `size` at a time. If it is left early, the link can only be closed. */
  stream(sql: string, values: readonly unknown[], size: number): AsyncIterable<unknown[][]>;
  /** Does not wait for a running statement. */
  close(): Promise<void>;
}

/** Quoted names. */
export interface Staging {
  readonly table: string;
  readonly staging: string;
  readonly columns: readonly string[];
}

export interface Move extends Staging {
  /** Picks the staged rows to move. */
  readonly condition: string;
  /** Makes it an upsert, in which the last of the rows with the same key wins. */
  readonly key: readonly string[] | undefined;
}

/** Says which task attempt wrote a staged row. */
export const attemptColumn = "_spindle_attempt";
/** Orders the staged rows as they are in the RDD. */
export const positionColumn = "_spindle_position";

/** All that differs between the databases. */
export interface Dialect {
  readonly title: string;
  readonly packageName: string;
  /** `driver` is the loaded package. */
  connect(driver: unknown, address: Address, useTls: boolean): Promise<Link>;
  /** Whether `connect` failed only because the server offers no TLS. */
  lacksTls(error: unknown): boolean;
  quote(name: string): string;
  /** What the driver binds in place of a Date, an object or another value that it would not keep exactly. */
  toParameter(value: unknown, address: Address, column?: Column): unknown;
  /** A user's query with its two bounds, as `Link` takes it. */
  boundedQuery(sql: string): string;
  /** The columns of each unique index, the primary key first. */
  uniqueKeys(run: Link["run"], table: string): Promise<string[][]>;
  /** The statement that makes an empty table with the columns' types, and none of their constraints. */
  createStaging(run: Link["run"], names: Staging): Promise<string>;
  /** The statement that moves staged rows into the table. */
  move(run: Link["run"], move: Move): Promise<string>;
}

/** `2024-01-31 12:00:00.000`, in UTC. */
export function utcText(date: Date): string {
  const text = Number.isNaN(date.getTime()) ? "" : date.toISOString();
  if (!/^\d{4}-/.test(text)) throw new RangeError("a Date must be valid and in the years 0 to 9999");
  return `${text.slice(0, 10)} ${text.slice(11, 23)}`;
}

/** Rows of an index's name and one of its columns, as the columns of each index. */
export function groupKeys(rows: readonly (readonly unknown[])[]): string[][] {
  const names = new Set(rows.map(([index]) => index));
  return [...names].map((name) => rows.filter(([index]) => index === name).map(([, column]) => String(column)));
}

/** What must follow a time in UTC for a column to take it so, whatever the session's zone. MySQL has no such mark. */
export function utcMark({ product }: Address, { sqlType = "" }: Column): string {
  return product === "postgresql" && /^(array<)?timestamp>?$/.test(sqlType) ? "+00" : "";
}
