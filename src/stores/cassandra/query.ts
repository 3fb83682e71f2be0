import type { QueryOptions, types } from "cassandra-driver";
import { asBuffer, checkChoice, messageOf, SpindleError } from "../../core/internal.js";
import { checkCounts, checkNames } from "../options.js";
import { decoderOf } from "./decoding.js";
import { encoderOf } from "./encoding.js";
import { type Cluster, type Consistency, consistencies, type Session } from "./session.js";
import { chooseColumns, quote, type Table } from "./table.js";
import type { CqlField, CqlType } from "./types.js";

/** A row's values by column name. */
export type Row = Record<string, unknown>;

export interface SelectOptions {
  /** Default: all. */
  columns?: readonly string[];
  /** A CQL condition, with `?` for each of `parameters`. */
  where?: string;
  parameters?: readonly unknown[];
  /** Default: `LOCAL_QUORUM`. */
  consistency?: Exclude<Consistency, "ANY">;
  /** How many rows a task takes from the server at a time. Default: 1000. */
  fetchSize?: number;
}

export const selectOptions = ["columns", "where", "parameters", "consistency", "fetchSize"];

/** A SELECT that lacks only its last values: a range of tokens, or a key. Plain data. */
export interface Query {
  readonly cluster: Cluster;
  readonly purpose: string;
  readonly cql: string;
  readonly columns: readonly CqlField[];
  readonly values: readonly Uint8Array[];
  readonly lastTypes: readonly CqlType[];
  readonly options: Pick<QueryOptions, "keyspace" | "consistency" | "fetchSize">;
}

export function checkSelect({ columns, where = "", parameters = [], consistency, fetchSize }: SelectOptions): void {
  checkNames("columns", columns);
  checkCounts({ fetchSize });
  checkChoice("consistency", consistency, Object.keys(consistencies).slice(1));
  if (typeof where !== "string" || !Array.isArray(parameters)) {
    throw new SpindleError("The option where must be a string, and parameters an array.");
  }
}

/** `conditions` follow the user's own, and have one `?` each. */
export async function planQuery(
  session: Session,
  table: Table,
  { columns: names, where, parameters = [], consistency = "LOCAL_QUORUM", fetchSize = 1000 }: SelectOptions,
  conditions: readonly string[],
): Promise<Query> {
  const columns = chooseColumns(session, table, names);
  // A Date cannot hold every timestamp. The aliases keep names from meeting the methods of the driver's rows.
  const selected = columns.map(
    ({ name, type }, at) => `${type.kind === "timestamp" ? `toUnixTimestamp(${quote(name)})` : quote(name)} AS c${at}`,
  );
  // Cassandra takes no condition on a clustering column while only static ones are selected.
  const clustering = table.columns.find(({ role }) => role === "clustering");
  if (clustering && columns.some(({ role }) => role === "static")) selected.push(`${quote(clustering.name)} AS unused`);
  // The new line ends a comment that the condition may end with.
  const all = [...(where ? [`${where.replace(/\sALLOW\s+FILTERING\s*$/i, "")}\n`] : []), ...conditions];
  const cql =
    `SELECT ${selected.join(", ") || quote(table.columns[0].name)} FROM ${table.quoted}` +
    `${all.length > 0 ? ` WHERE ${all.join(" AND ")}` : ""}${where ? " ALLOW FILTERING" : ""}`;
  const { markers, names: markerNames } = await session.prepare(cql);
  const count = markers.length - conditions.length;
  if (count !== parameters.length)
    session.fail(`the condition has ${count} of ?, but there are ${parameters.length} parameters`);
  const values = parameters.map((value, at) => {
    // The protocol has no code for a vector, so its marker looks like one for bytes.
    const vector = table.columns.find(({ name, type }) => name === markerNames[at] && type.kind === "vector");
    try {
      return encoderOf(vector?.type ?? markers[at])(value);
    } catch (error) {
      return session.fail(`in parameter ${at + 1}, ${messageOf(error)}`);
    }
  });
  const options = { keyspace: table.keyspace, consistency: consistencies[consistency], fetchSize };
  return {
    cluster: session.cluster,
    purpose: session.purpose,
    cql,
    columns,
    values,
    lastTypes: markers.slice(count),
    options,
  };
}

export interface Page {
  readonly rows: Row[];
  /** Absent after the last page. A page before that may be empty. */
  readonly next?: () => Promise<Page>;
}

/** Runs a query in a task. A page says where the next starts, so asking again after a fault repeats and skips no row. */
export function pager(
  session: Session,
  query: Query,
): (last: readonly Buffer[], routing?: QueryOptions) => Promise<Page> {
  const columns = query.columns.map(({ name, type }, at) => ({ name, alias: `c${at}`, decode: decoderOf(type) }));
  // They arrive as plain bytes, which the driver would not take for encoded.
  const first = query.values.map(asBuffer);
  function toRow(given: types.Row): Row {
    const row: Row = {};
    for (const { name, alias, decode } of columns) {
      try {
        row[name] = decode(given[alias]);
      } catch (error) {
        session.fail(`in the column ${name}, ${messageOf(error)}`);
      }
    }
    return row;
  }
  async function fetch(values: readonly Buffer[], options: QueryOptions): Promise<Page> {
    const { rows, pageState } = await session.run(query.cql, values, options);
    return { rows: rows.map(toRow), next: pageState ? () => fetch(values, { ...options, pageState }) : undefined };
  }
  return (last, routing) => fetch([...first, ...last], { ...query.options, ...routing, isIdempotent: true });
}
