// The statements by which rows reach a PostgreSQL table through a staging table.
import { attemptColumn, type Link, type Move, positionColumn, type Staging } from "./dialect.js";

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The quoted names of the columns that meet a condition on `pg_attribute a` and `pg_type t`. */
async function columnsWhere(run: Link["run"], table: string, condition: string): Promise<string[]> {
  const sql =
    "SELECT a.attname FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid " +
    `WHERE a.attrelid = ?::regclass AND ${condition}`;
  return (await run(sql, [table])).map(([name]) => quote(String(name)));
}

export async function createStaging(run: Link["run"], { table, staging, columns }: Staging): Promise<string> {
  const domains = await columnsWhere(run, table, "t.typtype = 'd'");
  // A domain may forbid null, which a column that is not written has. Beside a NULL, it gives way to its base type.
  const plain = columns.map((name) => (domains.includes(name) ? `COALESCE(${name}, NULL) AS ${name}` : name));
  return (
    `CREATE UNLOGGED TABLE ${staging} AS SELECT 0::bigint AS ${attemptColumn}, 0::bigint AS ${positionColumn}, ` +
    `${plain.join(", ")} FROM ${table} WITH NO DATA`
  );
}

async function traitsOf(
  run: Link["run"],
  table: string,
  key: readonly string[],
): Promise<{ isDeferrable: boolean; equatesNulls: boolean }> {
  // Before version 15, an index has no such field.
  const sql =
    "SELECT NOT i.indimmediate, to_jsonb(i) ->> 'indnullsnotdistinct', ARRAY(SELECT attname::text FROM pg_attribute " +
    "WHERE attrelid = i.indrelid AND attnum = ANY (i.indkey[0:i.indnkeyatts - 1])) FROM pg_index i " +
    "WHERE i.indrelid = ?::regclass AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL";
  const sorted = (names: readonly string[]): string => names.toSorted().join();
  const indexes = (await run(sql, [table])).filter(
    ([, , names]) => sorted((names as string[]).map(quote)) === sorted(key),
  );
  return {
    isDeferrable: indexes.some(([isDeferrable]) => isDeferrable),
    equatesNulls: indexes.some(([, equatesNulls]) => equatesNulls === "true"),
  };
}

export async function move(run: Link["run"], { table, staging, columns, condition, key }: Move): Promise<string> {
  const identities = await columnsWhere(run, table, "a.attidentity = 'a'");
  const overriding = columns.some((name) => identities.includes(name)) ? " OVERRIDING SYSTEM VALUE" : "";
  const insert = `INSERT INTO ${table} (${columns.join(", ")})${overriding} SELECT ${columns.join(", ")}`;
  if (!key) return `${insert} FROM ${staging} WHERE ${condition}`;

  const { isDeferrable, equatesNulls } = await traitsOf(run, table, key);
  const hasNull = key.map((name) => `${name} IS NULL`).join(" OR ");
  // One statement may not change a row twice.
  const latest =
    `SELECT * FROM (SELECT *, row_number() OVER (PARTITION BY ${key.join(", ")} ORDER BY ${positionColumn} DESC) ` +
    `AS _spindle_rank FROM ${staging} WHERE ${condition}) AS ranked ` +
    `WHERE _spindle_rank = 1${equatesNulls ? "" : ` OR ${hasNull}`}`;
  const changed = columns.filter((name) => !(key.includes(name) && identities.includes(name)));
  const settings = (source: string): string => changed.map((name) => `${name} = ${source}.${name}`).join(", ");
  const matches = (operator: string): string => key.map((name) => `t.${name} ${operator} s.${name}`).join(" AND ");
  const update = (match: string): string =>
    changed.length > 0
      ? `UPDATE ${table} AS t SET ${settings("s")} FROM _spindle_latest AS s WHERE ${match} RETURNING s.${positionColumn}`
      : `SELECT s.${positionColumn} FROM ${table} AS t, _spindle_latest AS s WHERE ${match}`;
  // No index or hash finds equal nulls, so that slow comparison is kept to the keys that have one.
  const withNulls = (alias: string): string => `(${key.map((name) => `${alias}.${name} IS NULL`).join(" OR ")})`;
  const updates = [
    matches("="),
    ...(equatesNulls ? [`${withNulls("t")} AND ${withNulls("s")} AND ${matches("IS NOT DISTINCT FROM")}`] : []),
  ];
  // ON CONFLICT alone would not do: it refuses a deferrable key, and checks NOT NULL before it looks for the row.
  // It is still needed for a row that another transaction adds meanwhile.
  const conflict = ` ON CONFLICT (${key.join(", ")}) DO ${changed.length > 0 ? `UPDATE SET ${settings("excluded")}` : "NOTHING"}`;
  const isNew = (at: number): string =>
    `NOT EXISTS (SELECT FROM _spindle_${at} AS u WHERE u.${positionColumn} = s.${positionColumn})`;
  return (
    `WITH _spindle_latest AS (${latest}), ${updates.map((match, at) => `_spindle_${at} AS (${update(match)})`).join(", ")} ` +
    `${insert} FROM _spindle_latest AS s WHERE ${updates.map((_, at) => isNew(at)).join(" AND ")}${isDeferrable ? "" : conflict}`
  );
}
