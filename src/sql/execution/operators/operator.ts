import type { DiskFile, TaskEnvironment } from "../../../core/internal.js";
import type { Chunk } from "../../columns/chunk.js";
import type { KernelContext } from "../../functions/definition.js";

/** One collection's share of memory. */
export interface Budget {
  /** Whether it may hold this much in all. False means spill. */
  allows(bytes: number, rows: number): boolean;
  release(): void;
}

/** Where operators run: in a task or, for a few rows, on the driver. */
export interface Runtime extends KernelContext {
  readonly classes: TaskEnvironment["classes"];
  /** What all its collections may hold together. */
  readonly memoryBytes: number;
  /** Call once per chunk in a loop that may be long. */
  poll(): void;
  /** `level` counts the spills that the rows have been through. */
  newBudget(level?: number): Budget;
  newFile(): DiskFile;
  noteSpill(bytes: number): void;
  /** Counts memory that cannot be spilled, so that the other collections make do with less. */
  reserve(bytes: number): void;
}

/** A step of a pipeline. It is given no empty chunk, and what it gives must be taken before its next call. */
export interface Operator<Out = Chunk> {
  push(chunk: Chunk): Iterable<Out>;
  finish?(): Iterable<Out>;
  /**
   * `copied` if nothing that it keeps or gives refers to its input, and `kept` if it holds on to chunks. Otherwise it
   * is done with a chunk once what it gave for it has been taken.
   */
  readonly chunksAre?: "copied" | "kept";
  /** True once more input can change nothing. */
  readonly isSatisfied?: boolean;
}

export const nothing: readonly never[] = [];
