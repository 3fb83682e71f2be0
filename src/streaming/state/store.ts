import { randomUUID } from "node:crypto";
import {
  type AnyClass,
  ClassNames,
  decodePortable,
  encodePortable,
  type TaskEnvironment,
} from "../../core/internal.js";
import { encodeFile, hashOf, sizeOf } from "./file-format.js";
import { StateFiles } from "./files.js";
import { bytesOf, type Entry, lastAtMost, type Manifest, type Run, type StateFile } from "./manifest.js";

const fileBytes = 2 << 20;
const mostHeldBytes = 8 << 20;
/** A run this small costs no more to rewrite than to leave. */
const leastRunBytes = 1024;
/** What the heap spends on a held entry, beyond its bytes. */
const entryOverhead = 200;

export interface StatePlace {
  readonly folder: string;
  readonly batchId: number;
  readonly classes: ReadonlyMap<string, AnyClass>;
}

/** Merges sorted inputs. Of equal keys, the earliest input's wins. */
function* newestOf(inputs: readonly Iterator<Entry>[]): Generator<Entry> {
  const heads: (Entry | undefined)[] = inputs.map((input) => input.next().value);
  for (;;) {
    let least: Entry | undefined;
    for (const head of heads) if (head && (!least || head[0] < least[0])) least = head;
    if (!least) return;
    for (let place = 0; place < heads.length; place++)
      if (heads[place]?.[0] === least[0]) heads[place] = inputs[place].next().value;
    yield least;
  }
}

/**
 * One partition of an operator's state, inside a task: a log-structured merge tree whose files are in the checkpoint.
 * A batch writes only its changes, and files never change, so a task that is run again starts from the same state.
 */
export class StateStore {
  /** Kept by the operator, for progress reports. */
  rows: number;
  private runs: readonly Run[];
  private changes = new Map<string, Uint8Array | null>();
  private changedBytes = 0;
  private readonly files: StateFiles;
  private readonly classes: ClassNames;

  constructor(
    private readonly task: TaskEnvironment,
    private readonly place: StatePlace,
    manifest: Manifest,
  ) {
    this.rows = manifest.rows;
    this.runs = manifest.runs;
    this.files = new StateFiles(task, place.folder, manifest.runs.flat());
    this.classes = new ClassNames(place.classes, place.folder);
  }

  /** A copy, which the caller may change. */
  get<T>(key: string): T | undefined {
    const bytes = this.find(key);
    return bytes ? this.decode(bytes) : undefined;
  }

  put(key: string, value: unknown): void {
    this.change(key, encodePortable([value], this.classes));
  }

  remove(key: string): void {
    this.change(key, null);
  }

  /** The entries from `from` to before `until`, as they are at this call. The store may be changed meanwhile. */
  *scan<T>(from: string, until: string): Generator<[key: string, value: T]> {
    for (const [key, bytes] of this.merged(this.runs, from, until)) {
      if (key >= until) return;
      if (bytes) yield [key, this.decode(bytes)];
    }
  }

  commit(): Manifest {
    this.flush();
    return { runs: this.runs, rows: this.rows };
  }

  private decode<T>(bytes: Uint8Array): T {
    return decodePortable(bytes, this.classes)[0] as T;
  }

  private find(key: string): Uint8Array | null | undefined {
    let found = this.changes.get(key);
    const hash = hashOf(key);
    for (let age = 0; found === undefined && age < this.runs.length; age++) {
      const run = this.runs[age];
      const file = run[lastAtMost(run.length, (place) => run[place].firstKey, key)];
      if (file && key <= file.lastKey) found = this.files.find(file, key, hash);
    }
    return found;
  }

  private change(key: string, value: Uint8Array | null): void {
    const before = this.changes.get(key);
    if (before !== undefined) this.changedBytes -= sizeOf([key, before]);
    this.changes.set(key, value);
    this.changedBytes += sizeOf([key, value]);
    if (this.changedBytes + this.changes.size * entryOverhead > mostHeldBytes) this.flush();
  }

  private merged(runs: readonly Run[], from = "", until?: string): Generator<Entry> {
    const { files } = this;
    function* entriesOf(run: Run): Generator<Entry> {
      for (const file of run)
        if (file.lastKey >= from && (until === undefined || file.firstKey < until))
          yield* files.entriesFrom(file, from);
    }
    const changed = [...this.changes]
      .filter(([key]) => key >= from && (until === undefined || key < until))
      .sort(([a], [b]) => (a < b ? -1 : 1));
    return newestOf([changed.values(), ...runs.map(entriesOf)]);
  }

  /** Merges with the runs that are not much larger, so there are few runs and each entry is rewritten few times. */
  private flush(): void {
    if (this.changes.size === 0) return;
    let [count, bytes] = [0, Math.max(leastRunBytes, this.changedBytes)];
    while (count < this.runs.length && bytesOf(this.runs[count]) <= 2 * bytes) bytes += bytesOf(this.runs[count++]);
    const older = this.runs.slice(count);
    const run: StateFile[] = [];
    let entries: Entry[] = [];
    let size = 0;
    const write = (): void => {
      const { file, content } = encodeFile(`${this.place.batchId}-${this.task.partitionId}-${randomUUID()}`, entries);
      this.files.write(file, content);
      run.push(file);
      [entries, size] = [[], 0];
    };
    for (const entry of this.merged(this.runs.slice(0, count))) {
      if (entry[1] === null && older.length === 0) continue;
      entries.push(entry);
      size += sizeOf(entry);
      if (size >= fileBytes) write();
    }
    if (entries.length > 0) write();
    this.runs = run.length > 0 ? [run, ...older] : older;
    this.changes = new Map();
    this.changedBytes = 0;
  }
}
