/** Seeded randomness and a clock that jumps from one planned action to the next. */
export class World {
  nowMs = 0;
  private state: number;
  /** Latest first. */
  private readonly agenda: { atMs: number; action: () => void }[] = [];

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1);
  }

  fraction() {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  }

  chance(probability: number) {
    return this.fraction() < probability;
  }

  between(least: number, most: number) {
    return least + Math.floor(this.fraction() * (most - least + 1));
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)];
  }

  after(delayMs: number, action: () => void) {
    const atMs = this.nowMs + delayMs;
    let index = this.agenda.length;
    while (index > 0 && this.agenda[index - 1].atMs <= atMs) index--;
    this.agenda.splice(index, 0, { atMs, action });
  }

  /** Repeats for as long as `action` returns true. */
  every(intervalMs: number, action: () => boolean) {
    this.after(intervalMs, () => action() && this.every(intervalMs, action));
  }

  step() {
    const { atMs, action } = this.agenda.pop();
    this.nowMs = atMs;
    action();
  }
}

/** One direction of a connection. Messages on it keep their order, but overtake those on other links. */
export class Link {
  private lastArrivalMs = 0;

  constructor(
    private readonly world: World,
    private readonly lateProbability: number,
  ) {}

  send(deliver: () => void) {
    const { world } = this;
    const delayMs = world.chance(this.lateProbability) ? world.between(50, 600) : world.between(1, 5);
    this.lastArrivalMs = Math.max(this.lastArrivalMs, world.nowMs + delayMs);
    world.after(this.lastArrivalMs - world.nowMs, deliver);
  }
}

export function check(holds: boolean, rule: string) {
  if (!holds) throw new Error(`Broken rule: ${rule}`);
}
