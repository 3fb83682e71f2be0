import { locateServer, type Server } from "../../../stores/jdbc/session.js";
import { SqlError } from "../../types/errors.js";
import { badOption, knownOptions, Options } from "../options.js";

const known = [
  "url",
  "dbtable",
  "query",
  "user",
  "password",
  "driver",
  "partitionColumn",
  "lowerBound",
  "upperBound",
  "numPartitions",
  "fetchsize",
  "batchsize",
  "customSchema",
  "sessionInitStatement",
  "preferTimestampNTZ",
  "pushDownPredicate",
  "truncate",
  "createTableOptions",
  "createTableColumnTypes",
  "stagingSchema",
  // These ask for what Spindle always does, or only for speed.
  "isolationLevel",
  "pushDownAggregate",
  "pushDownLimit",
  "pushDownOffset",
  "pushDownTableSample",
];
const lacking = [
  "prepareQuery",
  "queryTimeout",
  "cascadeTruncate",
  "keytab",
  "principal",
  "connectionProvider",
  "hint",
];

export function required(options: Options, name: string): string {
  const text = options.text(name)?.trim();
  if (text) return text;
  throw new SqlError("INVALID_OPTIONS.MISSING_OPTION", `jdbc needs the option ${name}.`);
}

export function countOf(options: Options, name: string, fallback: number): number {
  const count = options.number(name, fallback);
  if (!Number.isInteger(count) || count < 0) throw badOption(name, String(count), "a whole number");
  return count || fallback;
}

export function jdbcOptions(given: Readonly<Record<string, unknown>>): { options: Options; server: Server } {
  const options = new Options(knownOptions(given, known, "jdbc", lacking));
  const database = { url: required(options, "url"), user: options.text("user"), password: options.text("password") };
  return { options, server: locateServer(database) };
}
