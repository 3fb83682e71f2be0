import type { NumberView } from "../../columns/view.js";
import { loopFor, type Reads } from "../loops.js";
import { nullCode } from "./coders.js";

/** What the generated loops of a key table read and write. */
export interface KeyState {
  size: number;
  /** Each key's codes, one key after another. */
  codes: Float64Array;
  /** Hashed: pairs of a hash and a key's number plus one. Direct: a key's number plus one, for every possible key. */
  slots: Int32Array;
  /** Direct: each column's least code and its count of places, of which the first is for null. */
  ranges: Float64Array;
}

/** Writes the numbers of rows `from` to `count` to `out`, and gives the row at which it had to stop. */
export type KeyLoop = (
  state: KeyState,
  views: readonly NumberView[],
  from: number,
  count: number,
  out: Int32Array,
) => number;

function each(views: readonly NumberView[], line: (place: number) => string, separator = "\n"): string {
  return views.map((_, place) => line(place)).join(separator);
}

function frame(views: readonly NumberView[], reads: Reads, setUp: string, body: string): string {
  const load = (at: number): string =>
    `const key${at} = ${reads.isNull(at) === "0" ? "" : `${reads.isNull(at)} ? ${nullCode} : `}${reads.value(at)};`;
  return `function (state, views, from, count, out) {
    ${reads.setUp}
    const { codes, slots, ranges } = state;
    ${setUp}
    let size = state.size;
    let i = from;
    for (; i < count; i++) {
      ${reads.locate}
      ${each(views, load)}
      ${body}
    }
    state.size = size;
    return i;
  }`;
}

function store(views: readonly NumberView[]): string {
  return each(views, (at) => `codes[size * ${views.length} + ${at}] = key${at};`);
}

/** Finds a key's slot by arithmetic. When adding, it stops at a key that is out of range. */
export function directLoop(views: readonly NumberView[], adds: boolean): KeyLoop {
  return loopFor(adds ? "add direct" : "find direct", views, (reads) => {
    const setUp = each(views, (at) => `const least${at} = ranges[${2 * at}], span${at} = ranges[${2 * at + 1}] | 0;`);
    const place = (at: number): string => `
      const offset${at} = ${reads.isNull(at)} ? -1 : key${at} - least${at};
      if (!(offset${at} >= 0 && offset${at} < span${at} - 1) && !${reads.isNull(at)}) ${adds ? "break;" : "{ out[i] = -1; continue; }"}
      slot = (Math.imul(slot, span${at}) + (offset${at} | 0) + 1) | 0;`;
    const add = `if (slots[slot] === 0) { ${store(views)} slots[slot] = ++size; }`;
    return frame(
      views,
      reads,
      setUp,
      `let slot = 0; ${each(views, place)} ${adds ? add : ""} out[i] = slots[slot] - 1;`,
    );
  });
}

/** Needs room for every row to be a new key. */
export function hashedLoop(views: readonly NumberView[], adds: boolean): KeyLoop {
  return loopFor(adds ? "add hashed" : "find hashed", views, (reads) => {
    const mix = (at: number): string => {
      const high = reads.isNarrow(at) ? "" : ` ^ Math.imul((key${at} / 4294967296) | 0, 0x85ebca6b | 0)`;
      return `hash = Math.imul(hash ^ key${at}${high}, 0x9e3779b1 | 0); hash ^= hash >>> 15;`;
    };
    const isSame = each(views, (at) => `codes[found * ${views.length} + ${at}] === key${at}`, " && ");
    const body = `
      let hash = 0;
      ${each(views, mix)}
      hash = Math.imul(hash, 0x7feb352d);
      hash ^= hash >>> 16;
      let slot = (hash << 1) & mask;
      let found = slots[slot + 1] - 1;
      while (found >= 0 && !(slots[slot] === hash && ${isSame})) {
        slot = (slot + 2) & mask;
        found = slots[slot + 1] - 1;
      }
      ${adds ? `if (found < 0) { ${store(views)} found = size++; slots[slot] = hash; slots[slot + 1] = size; }` : ""}
      out[i] = found;`;
    return frame(views, reads, "const mask = slots.length - 1;", body);
  });
}

type RangeLoop = (views: readonly NumberView[], count: number) => [number, number];

/** The least and the greatest value that is not null; infinities if there is none. */
export function rangeOf(view: NumberView, count: number): [least: number, greatest: number] {
  const write = (reads: Reads): string => `function (views, count) {
    ${reads.setUp}
    let least = Infinity, greatest = -Infinity;
    for (let i = 0; i < count; i++) {
      ${reads.locate}
      if (${reads.isNull(0)}) continue;
      const value = ${reads.value(0)};
      if (value < least) least = value;
      if (value > greatest) greatest = value;
    }
    return [least, greatest];
  }`;
  return loopFor<RangeLoop>("range", [view], write)([view], count);
}
