import { SpindleError, showValue } from "../../core/internal.js";

/** Takes a stream's own options out of those given, in any case of letters. The rest belong to its format. */
export class StreamOptions {
  private readonly left: Map<string, [name: string, value: string]>;

  constructor(given: Readonly<Record<string, string>>) {
    this.left = new Map(Object.entries(given).map((entry) => [entry[0].toLowerCase(), entry]));
  }

  take(name: string): string | undefined {
    const entry = this.left.get(name.toLowerCase());
    this.left.delete(name.toLowerCase());
    return entry?.[1];
  }

  count(name: string): number | undefined {
    const text = this.matching(name, /^[1-9]\d*$/, "a whole number above 0");
    return text === undefined ? undefined : Number(text);
  }

  flag(name: string): boolean | undefined {
    const text = this.matching(name, /^(true|false)$/i, "true or false");
    return text === undefined ? undefined : text.toLowerCase() === "true";
  }

  takeRest(): Record<string, string> {
    const rest = Object.fromEntries(this.left.values());
    this.left.clear();
    return rest;
  }

  checkNoneLeft(owner: string): void {
    for (const [name] of this.left.values()) throw new SpindleError(`${owner} has no option ${name}.`);
  }

  private matching(name: string, pattern: RegExp, wanted: string): string | undefined {
    const text = this.take(name);
    if (text === undefined || pattern.test(text)) return text;
    throw new SpindleError(`The option ${name} must be ${wanted}, not ${showValue(text)}.`);
  }
}
