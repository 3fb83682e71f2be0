import { randomBytes } from "node:crypto";
import { type Compute, codeOf, log, messageOf, type RDD, type SaveMode, withCompute } from "../../../core/internal.js";
import type { Column } from "../../../stores/jdbc/dialect.js";
import { dialectOf, type Server, Session } from "../../../stores/jdbc/session.js";
import { writeRows } from "../../../stores/jdbc/writing.js";
import type { Batch } from "../../columns/batch.js";
import { parseSchema } from "../../syntax/parser/index.js";
import { type DataType, type Field, type StructType, typeName } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { SqlError } from "../../types/errors.js";
import { sameName } from "../format.js";
import { badOption, type Options } from "../options.js";
import { checkDistinctNames } from "../schemas.js";
import { countOf, jdbcOptions, required } from "./options.js";
import { boundRows } from "./tasks.js";
import { type DatabaseColumn, zoneMarkOf } from "./values.js";

export interface JdbcWrite {
  readonly mode: SaveMode;
  readonly options: Readonly<Record<string, unknown>>;
  readonly signal?: AbortSignal;
}

/** In PostgreSQL, and in MySQL. */
const columnTypes: Readonly<Record<string, readonly [string, string]>> = {
  boolean: ["boolean", "boolean"],
  tinyint: ["smallint", "tinyint"],
  smallint: ["smallint", "smallint"],
  int: ["integer", "integer"],
  bigint: ["bigint", "bigint"],
  float: ["real", "float"],
  double: ["double precision", "double"],
  string: ["text", "longtext"],
  binary: ["bytea", "longblob"],
  date: ["date", "date"],
  time: ["time", "time(6)"],
  timestamp: ["timestamptz", "datetime(6)"],
  timestamp_ntz: ["timestamp", "datetime(6)"],
};
const missingTableCodes = ["42P01", "ER_NO_SUCH_TABLE"];

function columnType(type: DataType, name: string, isMysql: boolean): string {
  if (type.kind === "decimal" || (type.kind === "string" && type.limit)) return typeName(type);
  if (type.kind === "array" && type.element.kind !== "array" && !isMysql)
    return `${columnType(type.element, name, isMysql)}[]`;
  if (Object.hasOwn(columnTypes, type.kind)) return columnTypes[type.kind][Number(isMysql)];
  throw new SqlError(
    "UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE",
    `The database has no type for \`${name}\`, which is ${typeName(type)}. Convert it, as with to_json.`,
  );
}

/** The option is SQL, in which PostgreSQL takes a name without quotes in lower case. */
function tableParts(written: string, isMysql: boolean): string[] {
  const parts = written.match(/"(?:[^"]|"")+"|`(?:[^`]|``)+`|[\p{L}\p{N}_$]+/gu) ?? [];
  if (parts.join(".") !== written) throw badOption("dbtable", written, "the name of a table");
  return parts.map((part) =>
    /^["`]/.test(part) ? part.slice(1, -1).replaceAll(part[0] + part[0], part[0]) : isMysql ? part : part.toLowerCase(),
  );
}

function definitionOf({ fields }: StructType, options: Options, server: Server, dialect: Dialect): string {
  const given = options.text("createTableColumnTypes");
  const custom = given ? parseSchema(given).fields : [];
  const stray = custom.find((own) => !fields.some(({ name }) => sameName(dialect, name, own.name)));
  if (stray)
    throw badOption(
      "createTableColumnTypes",
      String(given),
      `about the DataFrame's columns, which ${stray.name} is not`,
    );
  const columns = fields.map(({ name, type, nullable }) => {
    const chosen = custom.find((own) => sameName(dialect, name, own.name))?.type ?? type;
    return `${dialectOf(server).quote(name)} ${columnType(chosen, name, server.address.product === "mysql")}${nullable ? "" : " NOT NULL"}`;
  });
  return `(${columns.join(", ")}) ${options.text("createTableOptions") ?? ""}`;
}

function targetOf(
  { name, type }: Field,
  existing: readonly Column[],
  { address }: Server,
  dialect: Dialect,
): DatabaseColumn {
  const column =
    existing.find((each) => each.name === name) ?? existing.find((each) => sameName(dialect, each.name, name));
  if (column)
    return {
      name: column.name,
      type,
      zone: /^(array<)?timestamp>?$/.test(column.sqlType ?? "") ? "UTC" : dialect.timeZone,
      zoneMark: zoneMarkOf(address, column),
    };
  throw new SqlError(
    "COLUMN_NOT_DEFINED_IN_TABLE",
    `The table has no column \`${name}\`, only ${existing.map((each) => each.name).join(", ")}.`,
  );
}

function binding(columns: readonly DatabaseColumn[]): Compute<unknown[]> {
  return (input) => boundRows(columns, input);
}

/** A new table is filled under another name, so whatever fails, the table is as it was or has all the rows. */
export async function writeJdbc(
  batches: RDD<Batch>,
  schema: StructType,
  { mode, options: given, signal }: JdbcWrite,
  dialect: Dialect,
): Promise<void> {
  const { options, server } = jdbcOptions(given);
  const isMysql = server.address.product === "mysql";
  const parts = tableParts(required(options, "dbtable"), isMysql);
  const quoted = (names: readonly string[]): string => names.map(dialectOf(server).quote).join(".");
  const sibling = (): string[] => [...parts.slice(0, -1), `_spindle_table_${randomBytes(8).toString("hex")}`];
  const use = <T>(work: (session: Session) => Promise<T>): Promise<T> =>
    Session.use(server, `write ${parts.join(".")}`, work);
  const columnsOf = (table: readonly string[]): Promise<Column[]> =>
    use((session) => session.columnsOf(`SELECT * FROM ${quoted(table)}`));
  checkDistinctNames(schema, dialect);
  const definition = definitionOf(schema, options, server, dialect);

  function fill(table: readonly string[], existing: readonly Column[], replaces: boolean): Promise<number> {
    const columns = schema.fields.map((field) => targetOf(field, existing, server, dialect));
    return writeRows(withCompute(batches, binding(columns)), server, table, {
      columns: columns.map(({ name }) => name),
      batchSize: countOf(options, "batchsize", 1000),
      maxConnections: countOf(options, "numPartitions", 8),
      stagingSchema: options.text("stagingSchema"),
      replaces,
      signal,
    });
  }

  const existing = await columnsOf(parts).catch((error) => {
    if (!missingTableCodes.includes(codeOf(error) ?? "")) throw error;
  });
  if (existing && mode === "ignore") return;
  if (existing && mode === "error") {
    throw new SqlError(
      "TABLE_OR_VIEW_ALREADY_EXISTS",
      `The table ${parts.join(".")} already exists. Use the mode append or overwrite.`,
    );
  }
  if (existing && (mode === "append" || options.flag("truncate", false))) {
    await fill(parts, existing, mode === "overwrite");
    return;
  }
  const [fresh, old] = [sibling(), sibling()];
  const renaming = isMysql
    ? [`RENAME TABLE ${existing ? `${quoted(parts)} TO ${quoted(old)}, ` : ""}${quoted(fresh)} TO ${quoted(parts)}`]
    : [
        "BEGIN",
        ...(existing ? [`DROP TABLE ${quoted(parts)}`] : []),
        `ALTER TABLE ${quoted(fresh)} RENAME TO ${quoted(parts.slice(-1))}`,
        "COMMIT",
      ];
  await use((session) => session.run(`CREATE TABLE ${quoted(fresh)} ${definition}`));
  try {
    await fill(fresh, await columnsOf(fresh), false);
    await use(async (session) => {
      for (const statement of renaming) await session.run(statement);
    });
  } finally {
    await use((session) => session.run(`DROP TABLE IF EXISTS ${quoted(fresh)}, ${quoted(old)}`)).catch((error) =>
      log.warn(`${quoted(fresh)} or ${quoted(old)} may be left behind. ${messageOf(error)}`),
    );
  }
}
