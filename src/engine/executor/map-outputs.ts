import { rm } from "node:fs/promises";
import type { MapOutputFile } from "../worker/protocol.js";
import { readRange } from "./file-range.js";

export interface PieceRequest {
  readonly mapTaskId: number;
  /** From the start of the reducer's share. */
  readonly offset: number;
  readonly length: number;
}

/** The map outputs on this executor's disk, by the task that wrote them. */
export class MapOutputs {
  private readonly files = new Map<number, MapOutputFile>();

  add(mapTaskId: number, file: MapOutputFile): void {
    this.files.set(mapTaskId, file);
  }

  /** Where one reducer's share is, if that output is here. */
  locate(mapTaskId: number, reduceId: number): { path: string; offset: number; length: number } | undefined {
    const file = this.files.get(mapTaskId);
    if (!file) return undefined;
    const offset = file.offsets[reduceId];
    return { path: file.path, offset, length: file.offsets[reduceId + 1] - offset };
  }

  /** -1 for an output that is not here. */
  sizes(mapTaskIds: readonly number[], reduceId: number): number[] {
    return mapTaskIds.map((mapTaskId) => this.locate(mapTaskId, reduceId)?.length ?? -1);
  }

  /** For each piece, its bytes or why they cannot be read. One at a time, which bounds open files. */
  async read(pieces: readonly PieceRequest[], reduceId: number): Promise<(Uint8Array | string)[]> {
    const answers: (Uint8Array | string)[] = [];
    for (const { mapTaskId, offset, length } of pieces) {
      const share = this.locate(mapTaskId, reduceId);
      const reading = share && readRange(share.path, share.offset + offset, length);
      answers.push((await reading?.catch((error: Error) => error.message)) ?? "it is no longer there");
    }
    return answers;
  }

  removeShuffle(shuffleId: number): void {
    for (const [mapTaskId, file] of this.files) {
      if (file.shuffleId !== shuffleId) continue;
      this.files.delete(mapTaskId);
      rm(file.path, { force: true }).catch(() => {});
    }
  }
}
