import type { Column } from "../column.js";

/** A row whose columns the compiler does not know. */
export type Row = Record<string, unknown>;

/** The name of a column of `T`. What has a dot, backquotes or a star is checked only when the query runs. */
export type ColumnName<T> = (keyof T & string) | `${string}.${string}` | `\`${string}\`` | "*";

/** A column of a `DataFrame<T>`, by name or as an expression. */
export type ColumnOf<T> = ColumnName<T> | Column;

/** `T` with some columns added or replaced. */
export type WithColumns<T, Added> = string extends keyof T ? Row : Omit<T, keyof Added> & Added;

/** `T` without some columns. */
export type Without<T, Dropped extends string> = string extends keyof T ? Row : Omit<T, Dropped>;

export type JoinType =
  | "inner"
  | "cross"
  | "outer"
  | "full"
  | "fullouter"
  | "full_outer"
  | "left"
  | "leftouter"
  | "left_outer"
  | "right"
  | "rightouter"
  | "right_outer"
  | "semi"
  | "leftsemi"
  | "left_semi"
  | "anti"
  | "leftanti"
  | "left_anti";

export interface QueryOptions {
  /** Aborting it cancels the query's jobs. */
  signal?: AbortSignal;
}
