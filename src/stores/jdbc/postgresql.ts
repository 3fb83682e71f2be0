import type { Client, CustomTypesConfig, FieldDef, QueryArrayResult } from "pg";
import { asBuffer, messageOf, readAhead, toJson } from "../../core/internal.js";
import type { Address } from "./address.js";
import { type Column, type Dialect, groupKeys, type Link, utcText } from "./dialect.js";
import { replacePlaceholders } from "./placeholders.js";
import { createStaging, move, quote } from "./postgresql-moves.js";

type Driver = typeof import("pg");
type Parser = (text: string) => unknown;

/** The built-in types by their fixed numbers, each with the number of its array. */
const typeIds = {
  bool: [16, 1000],
  bytea: [17, 1001],
  int8: [20, 1016],
  int2: [21, 1005],
  int4: [23, 1007],
  text: [25, 1009],
  json: [114, 199],
  float4: [700, 1021],
  float8: [701, 1022],
  char: [1042, 1014],
  varchar: [1043, 1015],
  date: [1082, 1182],
  time: [1083, 1183],
  timestamp: [1114, 1115],
  timestamptz: [1184, 1185],
  numeric: [1700, 1231],
  uuid: [2950, 2951],
  jsonb: [3802, 3807],
} as const;
type TypeName = keyof typeof typeIds;

/** Every other type stays the text that the server sends, which loses nothing. */
const parsers: Partial<Record<TypeName, Parser>> = {
  bool: (text) => text === "t",
  bytea: (text) => Buffer.from(text.slice(2), "hex"),
  int8: BigInt,
  int2: Number,
  int4: Number,
  float4: Number,
  float8: Number,
};

const kinds: [Column["kind"], TypeName[]][] = [
  ["number", ["int2", "int4", "int8", "float4", "float8", "numeric"]],
  ["date", ["date", "timestamp", "timestamptz"]],
  ["json", ["json", "jsonb"]],
];

const sessionSettings =
  "SET DateStyle = 'ISO'; SET extra_float_digits = 3; SET bytea_output = 'hex'; " +
  "SET standard_conforming_strings = on; SET cursor_tuple_fraction = 1; SET idle_in_transaction_session_timeout = 0";

function exactTypes(driver: Driver): CustomTypesConfig {
  const splitArray: Parser = driver.types.getTypeParser(typeIds.text[1] as number);
  const byId = new Map<number, Parser>();
  for (const [name, [id, arrayId]] of Object.entries(typeIds)) {
    const parse = parsers[name as TypeName] ?? String;
    const deeply = (item: unknown): unknown =>
      Array.isArray(item) ? item.map(deeply) : item === null ? null : parse(item as string);
    byId.set(id, parse).set(arrayId, (text) => deeply(splitArray(text)));
  }
  return { getTypeParser: (id: number) => byId.get(id) ?? String } as CustomTypesConfig;
}

const sqlTypes: Partial<Record<TypeName, string>> = {
  bool: "boolean",
  bytea: "binary",
  int2: "smallint",
  int4: "int",
  int8: "bigint",
  float4: "float",
  float8: "double",
  text: "string",
  char: "string",
  varchar: "string",
  date: "date",
  timestamp: "timestamp_ntz",
  timestamptz: "timestamp",
};

function sqlTypeOf({ dataTypeID, dataTypeModifier }: FieldDef): string | undefined {
  const [name, ids] = Object.entries(typeIds).find(([, pair]) => pair.some((id) => id === dataTypeID)) ?? [];
  const digits = dataTypeModifier - 4;
  const decimal = digits < 0 ? "decimal" : `decimal(${digits >> 16},${digits & 0xffff})`;
  const element = name === "numeric" ? decimal : sqlTypes[name as TypeName];
  return ids?.[1] === dataTypeID ? `array<${element ?? "string"}>` : element;
}

function toColumn(field: FieldDef): Column {
  const { name, dataTypeID } = field;
  const found = kinds.find(([, types]) => types.some((type) => typeIds[type][0] === dataTypeID));
  return { name, kind: found?.[0] ?? "other", sqlType: sqlTypeOf(field) };
}

class PostgresqlLink implements Link {
  private failure: unknown;
  /** A task sends one long statement again and again. */
  private last = { sql: "", text: "" };

  constructor(private readonly client: Client) {
    client.on("error", (error) => {
      this.failure ??= error;
    });
  }

  async run(sql: string, values: readonly unknown[]): Promise<unknown[][]> {
    return (await this.query(sql, values)).rows;
  }

  async columnsOf(sql: string, values: readonly unknown[]): Promise<Column[]> {
    await this.openCursor(sql, values);
    const { fields } = await this.query("FETCH 0 FROM spindle");
    await this.query("ROLLBACK");
    return fields.map(toColumn);
  }

  async *stream(sql: string, values: readonly unknown[], size: number): AsyncGenerator<unknown[][]> {
    await this.openCursor(sql, values);
    const fetch = (): Promise<QueryArrayResult> => readAhead(() => this.query(`FETCH ${size} FROM spindle`));
    // The server finds the next rows while the task works on these.
    for (let next: Promise<QueryArrayResult> | undefined = fetch(); next; ) {
      const { rows }: QueryArrayResult = await next;
      next = rows.length === size ? fetch() : undefined;
      yield rows;
    }
    await this.query("COMMIT");
  }

  close(): Promise<void> {
    return this.client.end().catch(() => {});
  }

  private async openCursor(sql: string, values: readonly unknown[]): Promise<void> {
    await this.query("BEGIN");
    await this.query(`DECLARE spindle CURSOR FOR ${sql}`, values);
  }

  private async query(sql: string, values: readonly unknown[] = []): Promise<QueryArrayResult> {
    if (this.failure) throw this.failure;
    if (sql !== this.last.sql) this.last = { sql, text: replacePlaceholders(sql, (position) => `$${position}`) };
    return this.client.query({ text: this.last.text, values: values as unknown[], rowMode: "array" });
  }
}

async function connect(loaded: unknown, address: Address, useTls: boolean): Promise<Link> {
  const driver = loaded as Driver;
  const { host, port, user, password, database, tls, driverOptions } = address;
  const verification = {
    rejectUnauthorized: tls.startsWith("verify"),
    ...(tls === "verify-ca" && { checkServerIdentity: () => undefined }),
  };
  const client = new driver.Client({
    ...{ host, port, user, password, database, connectionTimeoutMillis: address.connectTimeoutMs },
    application_name: "spindle",
    keepAlive: true,
    ...driverOptions,
    ssl: useTls && { ...verification, ...(driverOptions?.ssl as object) },
    types: exactTypes(driver),
  });
  const link = new PostgresqlLink(client);
  try {
    await client.connect();
    await link.run(sessionSettings, []);
    if (address.timeZone !== "server") await link.run("SELECT set_config('TimeZone', ?, false)", [address.timeZone]);
    if (address.schema) await link.run("SELECT set_config('search_path', ?, false)", [address.schema]);
    return link;
  } catch (error) {
    void link.close();
    throw error;
  }
}

function toParameter(value: unknown, column?: Column): unknown {
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : value;
  if (column?.kind === "json") return toJson(value);
  if (value instanceof Date) return `${utcText(value)}+00`;
  if (value instanceof Uint8Array) return asBuffer(value);
  return Array.isArray(value) ? value.map((item) => toParameter(item)) : toJson(value);
}

export const postgresql: Dialect = {
  title: "PostgreSQL",
  packageName: "pg",
  connect,
  toParameter: (value, _address, column) => toParameter(value, column),
  lacksTls: (error) => messageOf(error).includes("does not support SSL"),
  quote,
  // Left to itself, the server gives a bound the type of its column, which may be too small for it.
  boundedQuery: (sql) => replacePlaceholders(sql, () => "(?::bigint)", "??"),

  async uniqueKeys(run, table) {
    const sql =
      "SELECT i.indexrelid, a.attname FROM pg_index i CROSS JOIN LATERAL generate_series(0, i.indnkeyatts - 1) AS n " +
      "JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[n] " +
      "WHERE i.indrelid = ?::regclass AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL " +
      "ORDER BY i.indisprimary DESC, i.indexrelid, n";
    return groupKeys(await run(sql, [table]));
  },

  createStaging,
  move,
};
