import { InvalidArgumentError } from "commander";

export function positive(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("It must be above 0.");
}

export function wholeNumber(text: string): number {
  if (Number.isInteger(Number(text)) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("It must be a whole number above 0.");
}

/** Parses a list of some of `known`, with commas between them. */
export function someEngines<Name extends string>(known: readonly Name[]): (text: string) => Name[] {
  return (text) => {
    const names = [...new Set(text.split(","))] as Name[];
    if (names.every((name) => known.includes(name))) return names;
    throw new InvalidArgumentError(`The engines are ${known.join(", ")}.`);
  };
}
