import { Command, InvalidArgumentError, Option } from "commander";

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

export const defaultRuns = 3;

export const publishOption = (...conflicts: string[]): Option =>
  new Option("--publish", "also write the runs to bench/results, for npm run bench:report").conflicts(conflicts);

export interface SuiteFlags<Engine extends string> {
  engines: Engine[];
  scale: number;
  runs: number;
  output?: string;
  publish?: boolean;
}

/** The flags that the benchmarks of SQL, streams and libraries share. `scale` says what `--scale` does. */
export function suiteParser(name: string, engines: readonly string[], scale: string): Command {
  return new Command(`npm run bench -- ${name}`)
    .option("--engines <names>", `some of ${engines.join(",")}`, someEngines(engines), [...engines])
    .option("--scale <factor>", scale, positive, 1)
    .option("--runs <count>", "timed runs on each engine", wholeNumber, defaultRuns)
    .option("--output <file>", "the JSON file to write (default: a new one in .cache/bench/results)")
    .addOption(publishOption("engines", "output", "conf"));
}

/** The command that repeats a run. */
export function commandOf(parser: Command, args: readonly string[]): string {
  return [parser.name(), ...args.filter((word) => word !== "--publish")].join(" ");
}

/** Those of `all` that the command names, or all if it names none. */
export function chosenBy<T extends { readonly name: string }>(parser: Command, all: readonly T[]): T[] {
  const names = all.map(({ name }) => name);
  const unknown = parser.args.find((name) => !names.includes(name));
  if (unknown) throw new Error(`There is no ${unknown}. The names are ${names.join(", ")}.`);
  if (parser.args.length > 0 && parser.opts().publish) throw new Error("--publish needs them all, so name none.");
  return all.filter(({ name }) => parser.args.length === 0 || parser.args.includes(name));
}
