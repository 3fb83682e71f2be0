import type { ZlibCodec } from "../codecs/names.js";
import type { OutputTarget, StagedFile } from "../output/committer.js";

export interface OpenRequest {
  readonly path: string;
  readonly offset: number;
  readonly length: number;
  readonly mayBeOpen?: boolean;
  readonly inflate?: ZlibCodec;
}

export interface ReadReply {
  readonly handle: number;
  readonly chunk: Uint8Array;
  /** The handle is closed once this is true. */
  readonly done: boolean;
}

export interface WriteRequest {
  /** An upload's handle, or what is needed to start one. A small file takes a single call. */
  readonly file: number | NewFile;
  readonly chunk: Uint8Array;
  readonly last: boolean;
}

export interface NewFile {
  readonly target: OutputTarget;
  /** Relative to the output folder. */
  readonly name: string;
  /** Unique in the job. */
  readonly key: string;
  readonly deflate?: ZlibCodec;
}

export interface WriteReply {
  readonly handle: number;
  /** Set in the reply to the last chunk. */
  readonly staged?: StagedFile;
  /** With `staged`: the file's length after deflating. */
  readonly storedBytes?: number;
}

export interface DiscardRequest {
  readonly target: OutputTarget;
  readonly files: readonly StagedFile[];
}
