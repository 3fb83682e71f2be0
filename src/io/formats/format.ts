/**
 * Turns the bytes of files into records. Spindle lists the files, cuts them into splits, and decompresses them.
 * A format travels to tasks as a closure does.
 */
export interface InputFormat<T> {
  /** True when `read` keeps to a split's range, so that several tasks can share a file. Default: false. */
  readonly splittable?: boolean;
  /** The smallest split worth a task, in bytes. Default: 1. */
  readonly minSplitSize?: number;
  /** False to get the stored bytes of files named `.gz` and the like. Default: true. */
  readonly decompress?: boolean;
  /** Runs in each task before `read`, for instance to load a library. */
  prepare?(): void | Promise<void>;
  /** Yields the split's records, an array at a time. Each record of a file must come from exactly one split. */
  read(split: InputSplit): Iterable<readonly T[]> | AsyncIterable<readonly T[]>;
}

/** A range of one file. Offsets count decompressed bytes; a compressed file is always a single split. */
export interface InputSplit {
  /** With its scheme, as in `hdfs://host:8020/logs/a.txt`. */
  readonly path: string;
  readonly start: number;
  /** Exclusive. `Infinity` for a compressed file. */
  readonly end: number;
  /** `Infinity` for a compressed file, whose length is not known before it is read. */
  readonly fileLength: number;
  /** The setting `spindle.files.maxRecordSize`. Check a length field against it before allocating. */
  readonly maxRecordSize: number;
  /** Streams any range of the file, by default up to its end. Reads only as far as you iterate; chunks are yours. */
  bytes(offset: number, length?: number): Iterable<Buffer>;
  /** The lines that belong to this split, by the rules of `textFile`. */
  lines(): Iterable<readonly string[]>;
  /** Logs on the driver, once for each file and `topic`. */
  warn(topic: string, message: string): void;
}

/** Turns records into the bytes of files. Spindle names, compresses and commits the files. */
export interface OutputFormat<T> {
  /** Ends each file's name, before the codec's own extension: `".csv"`. */
  readonly extension?: string;
  /** Runs in each task before `open`, for instance to load a library. */
  prepare?(): void | Promise<void>;
  /** Called for each file. With `partitionBy`, a task has several open at once. */
  open(file: OutputFile): RecordWriter<T>;
}

export interface OutputFile {
  /** Where the file will be once the job has succeeded. */
  readonly path: string;
  /** Appends bytes, or a string as UTF-8. The bytes may be reused as soon as this returns. */
  write(data: Uint8Array | string): void;
}

export interface RecordWriter<T> {
  /** Must not change the array. */
  write(records: readonly T[]): void | Promise<void>;
  /** Writes whatever ends the file. Not called when the task fails. */
  close?(): void | Promise<void>;
}
