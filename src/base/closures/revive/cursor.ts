import { Flag, Slot } from "../format.js";

/** The graph that is being revived. */
export interface Source {
  readonly tape: Int32Array;
  readonly sequence: number;
  valueAt(slot: number): unknown;
  later(fill: () => void): void;
  whole<T>(make: () => T): T;
}

/** Reads one node from the tape. */
export class Cursor {
  constructor(
    private readonly source: Source,
    private position: number,
  ) {}

  word(): number {
    return this.source.tape[this.position++];
  }

  value<T>(): T {
    return this.source.valueAt(this.word()) as T;
  }

  list(): unknown[] {
    return Array.from({ length: this.word() }, () => this.value());
  }

  /** Steps over a list, and returns the function that reads it. */
  deferList(): () => unknown[] {
    const start = this.position;
    this.position += this.source.tape[start] + 1;
    return () => new Cursor(this.source, start).list();
  }

  skipHole(): boolean {
    const isHole = this.source.tape[this.position] === Slot.hole;
    if (isHole) this.position++;
    return isHole;
  }

  /** Returns whether the original was extensible. A `reusable` object stays open to the next task's values. */
  properties(object: object, reusable = false): boolean {
    for (let count = this.word(); count > 0; count--) {
      const key = this.value<PropertyKey>();
      const flags = this.word();
      if (flags === Flag.ordinary && !(key in object)) {
        (object as Record<PropertyKey, unknown>)[key] = this.value();
        continue;
      }
      const content: PropertyDescriptor =
        flags & Flag.accessor
          ? { get: this.value(), set: this.value() }
          : { value: this.value(), writable: (flags & Flag.writable) !== 0 };
      content.enumerable = (flags & Flag.enumerable) !== 0;
      content.configurable = reusable || (flags & Flag.configurable) !== 0;
      Object.defineProperty(object, key, content);
    }
    const isExtensible = this.word() === 1;
    if (!isExtensible && !reusable) Object.preventExtensions(object);
    return isExtensible;
  }
}
