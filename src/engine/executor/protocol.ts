import type { Settings } from "../../base/conf/settings.js";
import type { BlockId } from "../storage/thread-memory.js";
import type { PeerAddress } from "../worker/protocol.js";

// Messages between an executor and its driver, beyond those that pass straight through to the threads.

export interface Registration {
  readonly executorId: string;
  readonly host: string;
  /** Where it serves shuffle output and cached blocks. */
  readonly port: number;
  readonly slots: number;
  readonly memoryBytes: number;
  readonly logUrls: Readonly<Record<string, string>>;
}

export interface Welcome {
  readonly settings: Readonly<Record<string, string>>;
}

/** Where a shuffle's map outputs are: by map index, an index into `peers` (-1 when lost) and the writing task. */
export interface MapLocations {
  readonly peers: readonly PeerAddress[];
  readonly peerOf: readonly number[];
  readonly taskOf: readonly number[];
}

/** How a block stands on one executor. Both sizes are 0 when it is gone. */
export interface BlockStatus extends BlockId {
  /** The thread that has it in memory. */
  readonly slot?: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
  readonly accumulators?: Uint8Array;
}

/** A file given to `addFile` or `addArchive`, or one inside a folder that was. */
export interface AddedFile {
  /** Relative to the files folder. */
  readonly name: string;
  readonly length: number;
  /** For an archive, the name of its source, whose suffix tells its kind. */
  readonly archive?: string;
}

/** The most that one message carries of a file. */
export const transferChunkBytes = 4 * 2 ** 20;

/** A larger broadcast goes from executor to executor in chunks of this size. */
export const broadcastChunkBytes = 2 ** 20;

/** All that an executor process needs to join its application; the argument of `runExecutor`. */
export interface ExecutorLaunch {
  readonly executorId: string;
  readonly driver: { readonly host: string; readonly port: number };
  readonly secret: Buffer;
  /** Enough to reach the driver and to size the threads (`spark.executor.*`, `spark.ssl.*`); the driver sends the rest. */
  readonly settings: Settings;
  /** The name under which the scheduler and other executors know this machine. */
  readonly host: string;
  readonly localFolders: readonly string[];
  /** Links to this executor's logs, by file name. */
  readonly logUrls: Readonly<Record<string, string>>;
}

export interface ExecutorSize {
  readonly cores: number;
  readonly memoryBytes: number;
}
