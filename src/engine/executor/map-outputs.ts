import { rm } from "node:fs/promises";
import { entryOf } from "../../base/util/collections.js";
import { withWriter } from "../../base/values/codec/byte-io.js";
import { copyBytes } from "../shuffle/frames.js";
import type { MapOutputFile } from "../worker/protocol.js";
import { readRange } from "./file-range.js";
import { type PagedFile, ReadAhead } from "./read-ahead.js";

export interface PieceRequest {
  readonly mapTaskId: number;
  /** From the start of the reducer's share. */
  readonly offset: number;
  readonly length: number;
}

export interface SurveyRequest {
  readonly mapTaskIds: Float64Array;
  readonly reduceId: number;
  readonly smallBytes: number;
}

export interface Survey {
  /** -1 for an output that is not here, or cannot be read. */
  readonly sizes: Float64Array;
  /** The small blocks, one after another. */
  readonly small: Uint8Array;
}

type ServedFile = PagedFile & Pick<MapOutputFile, "offsets">;

/** The map outputs on this executor's disk, by the task that wrote them. */
export class MapOutputs {
  private readonly files = new Map<number, ServedFile>();
  private readonly tasksOfShuffle = new Map<number, number[]>();
  private readonly readAhead = new ReadAhead();

  add(mapTaskId: number, file: MapOutputFile): void {
    this.files.set(mapTaskId, { path: file.path, offsets: file.offsets, page: undefined });
    entryOf(this.tasksOfShuffle, file.shuffleId, () => []).push(mapTaskId);
  }

  /** Where one reducer's share is, if that output is here. */
  locate(mapTaskId: number, reduceId: number): { path: string; offset: number; length: number } | undefined {
    const file = this.files.get(mapTaskId);
    if (!file) return undefined;
    const offset = file.offsets[reduceId];
    return { path: file.path, offset, length: file.offsets[reduceId + 1] - offset };
  }

  /** The sizes of one reducer's blocks, and the blocks of up to `smallBytes` themselves. */
  survey({ mapTaskIds, reduceId, smallBytes }: SurveyRequest): Survey {
    const sizes = new Float64Array(mapTaskIds.length).fill(-1);
    const small = withWriter((out) => {
      for (let i = 0; i < sizes.length; i++) {
        const file = this.files.get(mapTaskIds[i]);
        if (!file) continue;
        const start = file.offsets[reduceId];
        const size = file.offsets[reduceId + 1] - start;
        if (size > 0 && size <= smallBytes) {
          const page = this.readAhead.pageWith(file, start, start + size, sizes.length);
          if (!page) continue;
          const at = out.claim(size);
          copyBytes(page.bytes, start - page.start, out.bytes, at, size);
        }
        sizes[i] = size;
      }
      return out.copy();
    });
    return { sizes, small };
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
    for (const mapTaskId of this.tasksOfShuffle.get(shuffleId) ?? []) {
      const file = this.files.get(mapTaskId) as ServedFile;
      this.files.delete(mapTaskId);
      this.readAhead.forget(file);
      rm(file.path, { force: true }).catch(() => {});
    }
    this.tasksOfShuffle.delete(shuffleId);
  }
}
