// Reads Spark's golden files: each holds statements with the schema and rows, or the error, that Spark gave.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sparkSqlTests } from "../../../../scripts/setup/spark-sql-tests.js";

export type Settings = Record<string, string>;

export interface Statement {
  /** Of its text, and of how often that text came before in the file. */
  readonly hash: string;
  readonly sql: string;
  readonly schema: string;
  readonly output: string;
  /** Set if Spark failed. Empty if its error has no class. */
  readonly errorClass?: string;
}

export interface GoldenFile {
  readonly name: string;
  readonly statements: readonly Statement[];
  /** The file is run once with each of these. */
  readonly variants: readonly Settings[];
}

/** The files that are left out of the count, and why. */
export const leftOut: readonly (readonly [RegExp, string])[] = [
  [/^(udf|udaf|udtf)\//, "need Scala and Python functions"],
  [/^transform$/, "needs Python scripts and Hive's classes"],
  [/^try_reflect$/, "calls Java methods"],
  [/^explain(-aqe|-cbo)?$/, "print Spark's plans"],
];

/** These choose among Spark's own ways to run a query, so they change no result and mean nothing here. */
const ofSparksEngine =
  /^spark\.sql\.(codegen|optimize|join\.|adaptive\.enabled|cbo|subexpressionElimination|analyzer\.singlePass|leafNode|maxMetadata)/;

const settingsOfFolders: Record<string, Settings> = {
  nonansi: { "spark.sql.ansi.enabled": "false" },
  postgreSQL: { "spark.sql.legacy.interval.enabled": "true" },
  timestampNTZ: { "spark.sql.timestampType": "TIMESTAMP_NTZ" },
};

function folder(part: "inputs" | "results"): string {
  return join(sparkSqlTests(), "sql-tests", part);
}

export function goldenNames(): string[] {
  const paths = readdirSync(folder("results"), { recursive: true, encoding: "utf8" });
  const names = paths.filter((path) => path.endsWith(".sql.out")).map((path) => path.slice(0, -".sql.out".length));
  return names.filter((name) => !leftOut.some(([pattern]) => pattern.test(name))).sort();
}

function parseSettings(text: string): Settings {
  const pairs = text.split(",").map((pair) => pair.split(/=(.*)/, 2).map((part) => part.trim()));
  return Object.fromEntries(pairs.filter(([key]) => !ofSparksEngine.test(key)));
}

function variantsOf(name: string): Settings[] {
  const input = readFileSync(join(folder("inputs"), `${name}.sql`), "utf8");
  let base: Settings = {
    "spark.sql.session.timeZone": "America/Los_Angeles",
    ...settingsOfFolders[name.split("/")[0]],
  };
  for (const [, text] of input.matchAll(/^--SET (.*)/gm)) base = { ...base, ...parseSettings(text) };
  const dimensions = new Map<string, Settings[]>();
  for (const [, dimension, text] of input.matchAll(/^--CONFIG_DIM(\d+) (.*)/gm)) {
    dimensions.set(dimension, [...(dimensions.get(dimension) ?? []), parseSettings(text)]);
  }
  let variants = [base];
  for (const choices of dimensions.values()) {
    variants = variants.flatMap((variant) => choices.map((choice) => ({ ...variant, ...choice })));
  }
  return [...new Map(variants.map((variant) => [JSON.stringify(variant), variant])).values()];
}

function errorClassOf(schema: string, output: string): string | undefined {
  if (schema !== "struct<>" || !/^(org|java|scala)\.[\w.$]+(\n|$)/.test(output)) return undefined;
  return /"errorClass" : "([^"]*)"/.exec(output)?.[1] ?? "";
}

/** A result file repeats each statement, those that its input has by `--IMPORT` included. */
export function readGolden(name: string): GoldenFile {
  const path = join(folder("results"), `${name}.sql.out`);
  // Java prints the shortest form of a double from release 19 on, as JavaScript does.
  const text = readFileSync(existsSync(`${path}.java21`) ? `${path}.java21` : path, "utf8");
  const parts = text.split(/^-- !query.*\n/m).slice(1);
  const seen = new Map<string, number>();
  const statements: Statement[] = [];
  for (let index = 0; index < parts.length; index += 3) {
    const [sql, schema, output] = [parts[index].trim(), parts[index + 1].trim(), parts[index + 2].trimEnd()];
    seen.set(sql, (seen.get(sql) ?? 0) + 1);
    const hash = createHash("sha256")
      .update(`${seen.get(sql)} ${sql}`)
      .digest("hex")
      .slice(0, 6);
    statements.push({ hash, sql, schema, output, errorClass: errorClassOf(schema, output) });
  }
  return { name, statements, variants: variantsOf(name) };
}
