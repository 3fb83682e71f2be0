import { pathToFileURL } from "node:url";
import { entryPath } from "../../core/internal.js";
import type { Action, SessionState } from "../commands/session-state.js";
import type { Plan } from "../plan/plan.js";
import type { Relation } from "../plan/relation.js";
import type { StructType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import type { DataFrame } from "./data-frame.js";
import type { OutputMode, StreamingQuery, Trigger } from "./stream-types.js";

type Options = Readonly<Record<string, string>>;

export interface StreamRead {
  readonly format: string;
  readonly path: string | undefined;
  readonly options: Options;
  readonly schema: StructType | undefined;
}

export interface StreamWrite {
  readonly frame: DataFrame<unknown>;
  readonly format: string;
  readonly path: string | undefined;
  readonly options: Options;
  readonly mode: OutputMode;
  readonly trigger: Trigger;
  readonly name: string | undefined;
  readonly partitionBy: readonly string[] | undefined;
  readonly onBatch: ((batch: DataFrame<never>, batchId: number) => unknown) | undefined;
  readonly label: string;
}

/** What `spindle/streaming`, which stands on this library, does for it. */
export interface StreamLibrary {
  openStream(state: SessionState, read: StreamRead): Promise<Relation>;
  startQuery(write: StreamWrite): Promise<StreamingQuery>;
  readKafka(state: SessionState, options: Options): Promise<Relation>;
  writeKafka(state: SessionState, plan: Plan, options: Options, action: Action, dialect: Dialect): Promise<void>;
}

export async function streamLibrary(): Promise<StreamLibrary> {
  return (await import(pathToFileURL(entryPath("sql-streams")).href)).library;
}
