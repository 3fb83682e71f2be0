import type { StateStore } from "./store.js";

const prefix = "~";
const earliestKey = "!earliest";
const digits = 12;

/** Text that sorts as times in milliseconds do. */
function sortable(time: number): string {
  return (Math.max(-(2 ** 51), Math.min(2 ** 51, Math.floor(time))) + 2 ** 51).toString(32).padStart(digits, "0");
}

/** Finds the keys that are due without looking at the others. Its own keys in the store begin with `~` or `!`. */
export class Timers {
  /** No timer is earlier, so a scan can skip the marks that removed ones have left. */
  private earliest: number;

  constructor(private readonly store: StateStore) {
    this.earliest = store.get<number>(earliestKey) ?? Infinity;
  }

  set(time: number, key: string): void {
    this.store.put(prefix + sortable(time) + key, time);
    if (time < this.earliest) this.moveEarliest(time);
  }

  cancel(time: number, key: string): void {
    this.store.remove(prefix + sortable(time) + key);
  }

  /** Removes and gives the timers that are earlier than `time`, earliest first. */
  *takeBefore(time: number): Generator<[key: string, time: number]> {
    const from = this.earliest;
    if (from >= time) return;
    this.moveEarliest(time);
    for (const [timer, due] of this.store.scan<number>(prefix + sortable(from), prefix + sortable(time))) {
      this.store.remove(timer);
      yield [timer.slice(prefix.length + digits), due];
    }
  }

  private moveEarliest(time: number): void {
    this.earliest = time;
    this.store.put(earliestKey, time);
  }
}
