// The statements by which rows reach a MySQL table through a staging table.
import { attemptColumn, type Link, type Move, positionColumn, type Staging } from "./dialect.js";

interface Definition {
  /** Quoted. */
  readonly name: string;
  readonly type: string;
  /** Whether an INSERT must give it a value. */
  readonly isRequired: boolean;
}

export function quote(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

async function definitionsOf(run: Link["run"], table: string): Promise<Definition[]> {
  const rows = await run(`SHOW FULL COLUMNS FROM ${table}`, []);
  return rows.map(([name, type, collation, nullable, , fallback, extra]) => {
    // The server shows an emoji among the choices as a question mark.
    const hasChoices = /^(enum|set)\(/.test(String(type));
    return {
      name: quote(String(name)),
      type: hasChoices ? "TEXT CHARACTER SET utf8mb4" : `${type}${collation ? ` COLLATE ${collation}` : ""}`,
      isRequired:
        String(nullable) === "NO" &&
        fallback === null &&
        !/auto_increment|generated/i.test(String(extra)) &&
        !String(type).startsWith("enum("),
    };
  });
}

/** Not with CREATE TABLE ... SELECT, which MySQL before 8.0.21 forbids when it has GTIDs. */
export async function createStaging(run: Link["run"], { table, staging, columns }: Staging): Promise<string> {
  const written = (await definitionsOf(run, table)).filter(({ name }) => columns.some((each) => sameName(each, name)));
  return (
    `CREATE TABLE ${staging} (${attemptColumn} BIGINT NOT NULL, ${positionColumn} BIGINT NOT NULL, ` +
    `${written.map(({ name, type }) => `${name} ${type} NULL`).join(", ")}, PRIMARY KEY (${attemptColumn}, ${positionColumn}))`
  );
}

export async function move(run: Link["run"], { table, staging, columns, condition, key }: Move): Promise<string> {
  if (!key)
    return `INSERT INTO ${table} (${columns.join(", ")}) SELECT ${columns.join(", ")} FROM ${staging} WHERE ${condition}`;
  // The server wants a value for these even if it goes on to update a row, so that row lends its own.
  const lent = (await definitionsOf(run, table))
    .filter(({ name, isRequired }) => isRequired && !columns.some((each) => sameName(each, name)))
    .map(({ name }) => name);
  const values = [...columns.map((name) => `_spindle.${name}`), ...lent.map((name) => `_spindle_old.${name}`)];
  const matches = key.map((name) => `_spindle_old.${name} = _spindle.${name}`).join(" AND ");
  const join = lent.length > 0 ? ` LEFT JOIN ${table} AS _spindle_old ON ${matches}` : "";
  return (
    `INSERT INTO ${table} (${[...columns, ...lent].join(", ")}) SELECT ${values.join(", ")} FROM ${staging} AS _spindle${join} ` +
    `WHERE ${condition} ORDER BY ${positionColumn} ON DUPLICATE KEY UPDATE ` +
    columns.map((name) => `${table}.${name} = _spindle.${name}`).join(", ")
  );
}
