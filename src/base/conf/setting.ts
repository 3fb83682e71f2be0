/** One row of the settings table. */
export interface Setting<T> {
  /** The default as a user would write it, or undefined when there is none. */
  readonly fallback: string | undefined;
  readonly doc: string;
  /** What a valid value looks like, for error messages and the reference page. */
  readonly expects: string;
  /** Returns undefined for text that is not valid. */
  readonly parse: (text: string) => T | undefined;
}

type Maker<T> = <F extends string | undefined>(
  fallback: F,
  doc: string,
) => Setting<T> & { readonly fallback: F extends string ? string : undefined };

function kind<T>(expects: string, parse: (text: string) => T | undefined): Maker<T> {
  return ((fallback: string | undefined, doc: string) => ({ fallback, doc, expects, parse })) as Maker<T>;
}

function scaled(units: Record<string, number>, bareUnit: string): (text: string) => number | undefined {
  return (text) => {
    const match = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(text.trim().toLowerCase());
    const unit = match?.[2] || bareUnit;
    return match && Object.hasOwn(units, unit) ? Math.round(Number(match[1]) * units[unit]) : undefined;
  };
}

const byteUnits: Record<string, number> = { b: 1 };
for (const [power, letter] of ["k", "m", "g", "t"].entries()) {
  for (const suffix of ["", "b", "ib"]) byteUnits[letter + suffix] = 1024 ** (power + 1);
}
const timeUnits = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 };

export const text: Maker<string> = kind("text", (value) => value);

export const list: Maker<string[]> = kind("a comma-separated list", (value) =>
  value
    .split(",")
    .map((item) => item.trim())
    .filter((item) => item !== ""),
);

export const flag: Maker<boolean> = kind("true or false", (value) => {
  const word = value.trim().toLowerCase();
  return word === "true" || word === "false" ? word === "true" : undefined;
});

export function integer(minimum = 0): Maker<number> {
  return kind(`a whole number from ${minimum}`, (value) =>
    /^-?\d+$/.test(value.trim()) && Number(value) >= minimum ? Number(value) : undefined,
  );
}

export function decimal(minimum: number, maximum: number): Maker<number> {
  return kind(`a number from ${minimum} to ${maximum}`, (value) =>
    value.trim() !== "" && Number(value) >= minimum && Number(value) <= maximum ? Number(value) : undefined,
  );
}

/** Read as bytes. A bare number is in `bareUnit`, as it is for Spark's setting of the same name. */
export function size(bareUnit: "b" | "k" | "m" = "b"): Maker<number> {
  return kind("a size such as 512m or 2g", scaled(byteUnits, bareUnit));
}

/** Read as milliseconds. A bare number is in `bareUnit`, as it is for Spark's setting of the same name. */
export function duration(bareUnit: "ms" | "s" = "s"): Maker<number> {
  return kind("a time such as 500ms, 30s or 2min", scaled(timeUnits, bareUnit));
}

export function oneOf<const W extends string>(...words: W[]): Maker<W> {
  return kind(words.join(", "), (value) => words.find((word) => word.toLowerCase() === value.trim().toLowerCase()));
}
