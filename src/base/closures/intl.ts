import { Refusal } from "./capture/graph.js";

type Options = Record<string, string | undefined>;
export type IntlObject = { resolvedOptions(): object; [Symbol.toStringTag]: string };

const digits = ["numeric", "2-digit", undefined];
/**
 * What may have been asked for, where a date format reports what its locale made of the request. It even reports fields
 * that are only letters of a word in its pattern.
 */
const requests: Record<string, readonly (string | undefined)[]> = {
  hourCycle: [undefined],
  hour: digits,
  minute: digits,
  second: digits,
  day: digits,
  month: [...digits, "long", "short", "narrow"],
  weekday: ["long", "short", "narrow", undefined],
  era: [undefined],
};
const sampleTimes = [1, 7, 13, 19].map((hour, index) => Date.UTC(2001, index * 3, 3, hour, 5, 6, 7));
const known = new WeakMap<object, string>();

function* variants(options: Options, keys: readonly string[]): Generator<Options> {
  if (keys.length === 0) return yield options;
  const [key, ...rest] = keys;
  for (const value of new Set([options[key], ...requests[key]])) yield* variants({ ...options, [key]: value }, rest);
}

/** A date format's resolved options do not always give the same format again: "09 Uhr" can become "09:00". */
function dateOptions(format: Intl.DateTimeFormat, resolved: Options): Options {
  const open = Object.keys(requests).filter((key) => key in resolved);
  for (const options of variants(resolved, open.reverse())) {
    const copy = new Intl.DateTimeFormat(options.locale, options);
    if (sampleTimes.every((time) => copy.format(time) === format.format(time))) return options;
  }
  throw new Refusal("an Intl.DateTimeFormat whose pattern cannot be copied exactly. Create it inside the task.");
}

/** The JSON of the locale and options that make an equal object. */
export function intlOptions(value: IntlObject): string {
  if (!known.has(value)) {
    // `hour12` would override the more exact `hourCycle`.
    const resolved: Options = { ...value.resolvedOptions(), hour12: undefined };
    known.set(value, JSON.stringify(value instanceof Intl.DateTimeFormat ? dateOptions(value, resolved) : resolved));
  }
  return known.get(value) as string;
}
