import type { Nulls } from "../../columns/batch.js";
import { compareBytes, copyBytes, sameBytes, wordsOf } from "../../columns/bytes.js";
import { StringTable } from "../../columns/string-table.js";
import { storageOf } from "../../columns/values.js";
import { eitherNull, numbersOf, type Strings, stringsOf, type View, whole } from "../../columns/view.js";
import type { Call, Expr, Form } from "../../plan/expression.js";
import type { Value } from "../../types/value.js";
import { likeMatcher } from "./like.js";

// The hot functions of strings, on their UTF-8 bytes.

export interface StringCall {
  /** The arguments that it takes as columns. */
  readonly inputs: readonly Expr[];
  /** Undefined if the batch needs the function's own kernel. */
  run(views: readonly View[], count: number): View | undefined;
}

function isText({ type }: Expr): boolean {
  return type.kind === "string" && storageOf(type) === "bytes";
}

function literalOf(expr: Expr | undefined): Value | undefined {
  return expr?.kind === "literal" ? expr.value : undefined;
}

function numbers(values: Int32Array, nulls: Nulls): View {
  if (nulls) for (let i = 0; i < values.length; i++) if (nulls[i]) values[i] = 0;
  return whole(numbersOf(values, nulls));
}

function ofOneString(input: Expr, run: (strings: Strings, count: number) => View | undefined): StringCall {
  return { inputs: [input], run: ([view], count) => run(stringsOf(view, count), count) };
}

function equality(a: Strings, b: Strings, out: Int32Array): void {
  const [x, y] = [wordsOf(a.entries.bytes), wordsOf(b.entries.bytes)];
  for (let i = 0; i < out.length; i++) {
    const start = a.entries.starts[a.places[i]];
    const otherStart = b.entries.starts[b.places[i]];
    const length = a.entries.ends[a.places[i]] - start;
    if (length === b.entries.ends[b.places[i]] - otherStart && sameBytes(x, start, y, otherStart, length)) out[i] = 1;
  }
}

function comparison({ name, args }: Call): StringCall | undefined {
  if (!args.every(isText)) return undefined;
  const [ifLess, ifEqual, ifGreater] = ["<", "=", ">"].map((sign) => Number(name.includes(sign)));
  const run = (views: readonly View[], count: number): View => {
    const [a, b] = views.map((view) => stringsOf(view, count));
    const out = new Int32Array(count);
    if (name === "=") equality(a, b, out);
    else {
      const { entries: x, places: p } = a;
      const { entries: y, places: q } = b;
      for (let i = 0; i < count; i++) {
        const order = compareBytes(x.bytes, x.starts[p[i]], x.ends[p[i]], y.bytes, y.starts[q[i]], y.ends[q[i]]);
        out[i] = order < 0 ? ifLess : order === 0 ? ifEqual : ifGreater;
      }
    }
    return numbers(out, eitherNull(a.nulls, b.nulls));
  };
  return { inputs: args, run };
}

/** `parts` must come in order, with anything between them. */
function matching(input: Expr, parts: readonly string[]): StringCall {
  const match = likeMatcher(parts);
  return ofOneString(input, (strings, count) => numbers(match(strings, count), strings.nulls));
}

function like({ args }: Call): StringCall | undefined {
  const pattern = literalOf(args[1]);
  if (typeof pattern !== "string" || /[_\\]/.test(pattern) || !args.every(isText)) return undefined;
  return matching(args[0], pattern.split("%"));
}

function search(partsOf: (text: string) => string[]): (call: Call) => StringCall | undefined {
  return ({ args }) => {
    const text = literalOf(args[1]);
    return typeof text === "string" && args.every(isText) ? matching(args[0], partsOf(text)) : undefined;
  };
}

function membership({ args: [subject, ...list] }: Form): StringCall | undefined {
  if (list.length === 0 || !list.every((item) => typeof literalOf(item) === "string")) return undefined;
  const table = new StringTable();
  for (const item of list) {
    const bytes = Buffer.from(literalOf(item) as string);
    table.numberOf(wordsOf(bytes), 0, bytes.length, true);
  }
  return ofOneString(subject, ({ entries: { bytes, starts, ends }, places, nulls }, count) => {
    const [words, out] = [wordsOf(bytes), new Int32Array(count)];
    for (let i = 0; i < count; i++)
      out[i] = table.numberOf(words, starts[places[i]], ends[places[i]], false) < 0 ? 0 : 1;
    return numbers(out, nulls);
  });
}

function skipCharacters(bytes: Uint8Array, start: number, end: number, count: number): number {
  let at = start;
  for (let left = count; left > 0 && at < end; left--) {
    at++;
    while (at < end && (bytes[at] & 0xc0) === 0x80) at++;
  }
  return at;
}

function substring({ args }: Call): StringCall | undefined {
  const [position, length] = [literalOf(args[1]), args.length > 2 ? literalOf(args[2]) : 2 ** 31 - 1];
  if (typeof position !== "number" || typeof length !== "number" || position < 0) return undefined;
  return ofOneString(args[0], ({ entries, places, nulls }, count) => {
    const { bytes } = entries;
    const [starts, ends] = [new Int32Array(count), new Int32Array(count)];
    for (let i = 0; i < count; i++) {
      if (nulls?.[i]) continue;
      const end = entries.ends[places[i]];
      starts[i] = skipCharacters(bytes, entries.starts[places[i]], end, position - 1);
      ends[i] = length >= end - starts[i] ? end : skipCharacters(bytes, starts[i], end, length);
    }
    return whole({ kind: "bytes", bytes, starts, ends, nulls });
  });
}

function characterCount({ args }: Call): StringCall {
  return ofOneString(args[0], ({ entries: { bytes, starts, ends }, places, nulls }, count) => {
    const out = new Int32Array(count);
    for (let i = 0; i < count; i++) {
      const end = ends[places[i]];
      let characters = 0;
      for (let at = starts[places[i]]; at < end; at++) if ((bytes[at] & 0xc0) !== 0x80) characters++;
      out[i] = characters;
    }
    return numbers(out, nulls);
  });
}

const mostJoinedBytes = 1 << 28;

function joined(parts: readonly Strings[], count: number): View | undefined {
  const nulls = parts.reduce((either: Nulls, part) => eitherNull(either, part.nulls), null);
  const [starts, ends] = [new Int32Array(count), new Int32Array(count)];
  let total = 0;
  for (let i = 0; i < count; i++) {
    starts[i] = total;
    if (!nulls?.[i])
      for (const { entries, places } of parts) total += entries.ends[places[i]] - entries.starts[places[i]];
  }
  if (total > mostJoinedBytes) return undefined;
  const bytes = Buffer.allocUnsafeSlow(total);
  const to = wordsOf(bytes);
  ends.set(starts);
  for (const { entries, places } of parts) {
    const from = wordsOf(entries.bytes);
    for (let i = 0; i < count; i++) {
      const length = nulls?.[i] ? 0 : entries.ends[places[i]] - entries.starts[places[i]];
      copyBytes(from, entries.starts[places[i]], length, to, ends[i]);
      ends[i] += length;
    }
  }
  return whole({ kind: "bytes", bytes, starts, ends, nulls });
}

function concat({ args }: Call): StringCall | undefined {
  const run = (views: readonly View[], count: number): View | undefined =>
    joined(
      views.map((view) => stringsOf(view, count)),
      count,
    );
  return args.every(isText) ? { inputs: args, run } : undefined;
}

/** Changes the case of the 26 letters from `first`, if all is ASCII. */
function recased(first: string): (call: Call) => StringCall {
  const least = first.charCodeAt(0);
  return ({ args }) =>
    ofOneString(args[0], (strings, count) => {
      const copy = joined([strings], count);
      if (copy?.vector.kind !== "bytes") return undefined;
      const { bytes } = copy.vector;
      let seen = 0;
      for (let at = 0; at < bytes.length; at++) {
        const byte = bytes[at];
        seen |= byte;
        bytes[at] = byte ^ ((((least - 1 - byte) & (byte - least - 26)) >> 31) & 32);
      }
      return seen < 128 ? copy : undefined;
    });
}

const calls = new Map<string, (call: Call) => StringCall | undefined>([
  ...["=", "<", "<=", ">", ">="].map((name) => [name, comparison] as const),
  ["like", like],
  ["startswith", search((text) => [text, ""])],
  ["endswith", search((text) => ["", text])],
  ["contains", search((text) => ["", text, ""])],
  ["substring", substring],
  ["substr", substring],
  ["length", characterCount],
  ["concat", concat],
  ["upper", recased("a")],
  ["lower", recased("A")],
]);

export function stringCallOf(expr: Expr): StringCall | undefined {
  if ((expr.kind !== "call" && expr.kind !== "in") || expr.args.length === 0 || !isText(expr.args[0])) return undefined;
  if (expr.kind !== "call") return membership(expr);
  return expr.options === undefined ? calls.get(expr.name)?.(expr) : undefined;
}
