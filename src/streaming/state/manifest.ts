/** A file of entries in the order of their keys. */
export interface StateFile {
  /** Begins with the batch that wrote it, and is never used twice. */
  readonly name: string;
  readonly firstKey: string;
  readonly lastKey: string;
  readonly bytes: number;
  readonly indexOffset: number;
  readonly indexChecksum: number;
}

/** Files whose ranges of keys follow one another. */
export type Run = readonly StateFile[];

/** One partition of one operator's state, as of one batch. Plain data. */
export interface Manifest {
  /** Newest first. A newer run's entry hides an older one's. */
  readonly runs: readonly Run[];
  /** What the operator counts as its rows. */
  readonly rows: number;
}

export const emptyManifest: Manifest = { runs: [], rows: 0 };

/** A null value says that the key was removed. */
export type Entry = readonly [key: string, value: Uint8Array | null];

export function bytesOf(files: Run): number {
  return files.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** The place of the last item whose key is at most `key`, or -1. */
export function lastAtMost(count: number, keyAt: (place: number) => string, key: string): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keyAt(middle) <= key) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
