import { SpindleError } from "../../core/internal.js";
import type { Checkpoint } from "../checkpoint/checkpoint.js";
import type { Manifest } from "../state/manifest.js";

/** All that decides what a batch gives, other than the state before it. */
export interface PlannedBatch {
  readonly id: number;
  readonly time: number;
  /** By source. */
  readonly slices: Readonly<Record<string, unknown>>;
  readonly watermark?: number;
}

export interface Commit {
  /** By operator, then by partition. */
  readonly state: Readonly<Record<string, readonly Manifest[]>>;
  /** For the next batch. */
  readonly watermark?: number;
}

const beforeFirst: Commit = { state: {} };

/** The recent batches of a stream: in its checkpoint, or without one only in memory. */
export class BatchLog {
  lastPlanned = -1;
  lastCommitted = -1;
  private readonly recent = { offsets: new Map<number, object>(), commits: new Map<number, object>() };

  constructor(private readonly checkpoint: Checkpoint | undefined) {}

  async load(): Promise<void> {
    if (!this.checkpoint) return;
    this.lastCommitted = (await this.checkpoint.numbers("commits")).at(-1) ?? -1;
    this.lastPlanned = (await this.checkpoint.numbers("offsets")).at(-1) ?? -1;
    if (this.lastPlanned < this.lastCommitted) await this.planned(this.lastCommitted);
    if (this.lastPlanned > this.lastCommitted + 1) await this.committed(this.lastPlanned - 1);
  }

  planned(id: number): Promise<PlannedBatch> {
    return this.entry("offsets", id);
  }

  async committed(id: number): Promise<Commit> {
    return id < 0 ? beforeFirst : this.entry("commits", id);
  }

  async plan(batch: PlannedBatch): Promise<void> {
    await this.checkpoint?.append(`offsets/${batch.id}`, batch);
    this.recent.offsets.set(batch.id, batch);
    this.lastPlanned = batch.id;
  }

  async commit(id: number, commit: Commit): Promise<void> {
    await this.checkpoint?.append(`commits/${id}`, commit);
    this.recent.commits.set(id, commit);
    this.lastCommitted = id;
  }

  forgetBefore(id: number): void {
    for (const entries of Object.values(this.recent))
      for (const old of entries.keys()) if (old < id) entries.delete(old);
  }

  /** Deletes what only batches before `id` could need. A state file that a commit has dropped is in no later one. */
  async deleteBefore(id: number, keptEntries: number): Promise<void> {
    const { checkpoint } = this;
    if (!checkpoint || id < 1) return;
    for (const [name, manifests] of Object.entries((await this.committed(id - 1)).state)) {
      const live = manifests.flatMap(({ runs }) => runs.flat().map((file) => file.name));
      await checkpoint.deleteBefore(`state/${name}`, id, new Set(live));
    }
    for (const log of ["commits", "offsets"])
      await checkpoint.deleteBefore(log, Math.min(id - 1, this.lastCommitted - keptEntries));
  }

  private async entry<T>(log: "offsets" | "commits", id: number): Promise<T> {
    const entry = this.recent[log].get(id) ?? (await this.checkpoint?.read<object>(`${log}/${id}`));
    if (entry) return entry as T;
    throw new SpindleError(
      `Batch ${id} is needed, but ${this.checkpoint ? `${this.checkpoint.folder}/${log}/${id} is missing` : "is no longer kept"}. ` +
        "A window may have been made longer, or the file deleted. Undo that, or start afresh in a new folder.",
    );
  }
}
