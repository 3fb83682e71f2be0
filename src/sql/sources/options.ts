import { nearest } from "../../core/internal.js";
import { notSupported, SqlError } from "../types/errors.js";

/** The options of a read or write, by names in lower case. Plain data. */
export type OptionValues = Readonly<Record<string, string>>;

/** Checks that each option is known. Spark passes over the others, so a misspelt one changes the result unseen. */
export function knownOptions(
  given: Readonly<Record<string, unknown>>,
  known: readonly string[],
  user: string,
  lacking: readonly string[] = [],
): OptionValues {
  const lowerCase = known.map((name) => name.toLowerCase());
  const values: Record<string, string> = {};
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined || value === null) continue;
    const lower = name.toLowerCase();
    if (lacking.some((other) => other.toLowerCase() === lower)) throw notSupported(`the option ${name} for ${user}`);
    if (!lowerCase.includes(lower)) {
      const meant = nearest(lower, lowerCase);
      const advice = meant ? `Did you mean ${known[lowerCase.indexOf(meant)]}?` : `It takes ${known.join(", ")}.`;
      throw new SqlError("INVALID_OPTIONS.UNKNOWN_OPTION", `There is no option ${name} for ${user}. ${advice}`);
    }
    values[lower] = String(value);
  }
  return values;
}

export function badOption(name: string, value: string, wanted: string): SqlError {
  return new SqlError("INVALID_OPTIONS.INVALID_VALUE", `The option ${name} is '${value}', but must be ${wanted}.`);
}

const sizeUnits = "bkmgt";

/** Reads options, each of which may fall back on a setting of the session. */
export class Options {
  constructor(
    readonly values: OptionValues,
    private readonly settings: Readonly<Record<string, string>> = {},
  ) {}

  text(name: string, setting?: string): string | undefined {
    return this.values[name.toLowerCase()] ?? (setting === undefined ? undefined : this.settings[setting]);
  }

  flag(name: string, fallback: boolean, setting?: string): boolean {
    return this.choice(name, ["true", "false"], fallback ? "true" : "false", setting) === "true";
  }

  choice<const C extends string>(name: string, choices: readonly C[], fallback: C, setting?: string): C {
    const text = this.text(name, setting);
    if (text === undefined) return fallback;
    const chosen = choices.find((choice) => choice.toLowerCase() === text.trim().toLowerCase());
    if (chosen === undefined) throw badOption(name, text, `one of ${choices.join(", ")}`);
    return chosen;
  }

  number(name: string, fallback: number, setting?: string): number {
    const text = this.text(name, setting);
    if (text === undefined) return fallback;
    if (text.trim() === "" || !Number.isFinite(Number(text))) throw badOption(name, text, "a number");
    return Number(text);
  }

  size(name: string, fallback: number, setting?: string): number {
    const text = this.text(name, setting);
    if (text === undefined) return fallback;
    const [, digits, unit = "b"] = /^\s*(\d+)\s*(?:([kmgt])b?|b)?\s*$/i.exec(text) ?? [];
    if (digits === undefined) throw badOption(name, text, "a size, such as 64m");
    return Number(digits) * 1024 ** sizeUnits.indexOf(unit.toLowerCase());
  }
}
