import { entryOf } from "../../base/util/collections.js";
import type { MapOutput } from "./protocol.js";

/** The map outputs of one shuffle. It outlives the jobs that wrote it, and holds no lineage. */
export class Shuffle {
  readonly outputs: (MapOutput | undefined)[];
  missing: number;
  /** Rises whenever `outputs` changes. */
  version = 0;
  private readonly countByExecutor = new Map<string, number>();
  /** The fingerprints of lost outputs that something may have been computed from. */
  private readonly readBeforeLoss = new Map<number, number>();
  /** No reducer starts before every output is there. */
  private mayHaveBeenRead = false;

  constructor(
    readonly id: number,
    mapCount: number,
  ) {
    this.outputs = new Array(mapCount).fill(undefined);
    this.missing = mapCount;
  }

  /** Returns true if `output` differs from an earlier one that reducers may have read. */
  add(mapIndex: number, output: MapOutput): boolean {
    const earlier = this.readBeforeLoss.get(mapIndex);
    const differs = earlier !== undefined && earlier !== output.fingerprint;
    this.readBeforeLoss.delete(mapIndex);
    if (differs) this.forgetReaders();
    this.outputs[mapIndex] = output;
    this.count(output.executorId, 1);
    if (--this.missing === 0) this.mayHaveBeenRead = true;
    return differs;
  }

  lose(mapIndex: number): void {
    const output = this.outputs[mapIndex];
    if (!output) return;
    if (this.mayHaveBeenRead) this.readBeforeLoss.set(mapIndex, output.fingerprint);
    this.outputs[mapIndex] = undefined;
    this.count(output.executorId, -1);
    this.missing++;
  }

  loseExecutor(executorId: string): void {
    for (let mapIndex = 0; mapIndex < this.outputs.length && this.isOn(executorId); mapIndex++) {
      if (this.outputs[mapIndex]?.executorId === executorId) this.lose(mapIndex);
    }
  }

  loseAll(): void {
    for (const mapIndex of this.outputs.keys()) this.lose(mapIndex);
  }

  /** For a rollback, which also discards all that was computed from this shuffle. */
  discard(): void {
    this.forgetReaders();
    this.loseAll();
  }

  isOn(executorId: string): boolean {
    return this.countByExecutor.has(executorId);
  }

  executorIds(): Iterable<string> {
    return this.countByExecutor.keys();
  }

  private forgetReaders(): void {
    this.readBeforeLoss.clear();
    this.mayHaveBeenRead = false;
  }

  private count(executorId: string, change: number): void {
    const count = (this.countByExecutor.get(executorId) ?? 0) + change;
    if (count === 0) this.countByExecutor.delete(executorId);
    else this.countByExecutor.set(executorId, count);
    this.version++;
  }
}

export class Shuffles {
  private readonly byId = new Map<number, Shuffle>();

  get(shuffleId: number): Shuffle | undefined {
    return this.byId.get(shuffleId);
  }

  all(): Iterable<Shuffle> {
    return this.byId.values();
  }

  register(shuffleId: number, mapCount: number): Shuffle {
    return entryOf(this.byId, shuffleId, () => new Shuffle(shuffleId, mapCount));
  }

  release(shuffleId: number): void {
    this.byId.delete(shuffleId);
  }

  loseExecutor(executorId: string): void {
    for (const shuffle of this.byId.values()) shuffle.loseExecutor(executorId);
  }
}
