import { type Compute, define, type RDD, type SparkContext } from "../../../core/internal.js";
import { describe } from "../../../stores/jdbc/address.js";
import type { Column } from "../../../stores/jdbc/dialect.js";
import { cutPoints } from "../../../stores/jdbc/ranges.js";
import { dialectOf, Session } from "../../../stores/jdbc/session.js";
import type { Batch } from "../../columns/batch.js";
import type { Relation, ScanRequest } from "../../plan/relation.js";
import { parseSchema, parseType } from "../../syntax/parser/index.js";
import { type Field, structType } from "../../types/data-type.js";
import { mostDigits } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import { SqlError } from "../../types/errors.js";
import { sameName } from "../format.js";
import { badOption, type Options } from "../options.js";
import { asRead } from "../schemas.js";
import { testOf } from "../skipping.js";
import { conditionOf, type FilteredColumn, joined } from "./conditions.js";
import { countOf, jdbcOptions, required } from "./options.js";
import { type DatabaseScan, readStatement, type Statement } from "./tasks.js";
import { zoneMarkOf } from "./values.js";

export interface JdbcRead {
  readonly options: Readonly<Record<string, unknown>>;
  /** One SQL condition for each partition. */
  readonly predicates?: readonly string[];
}

/** Large enough that a table of unknown size is not broadcast. */
const assumedRows = 10_000_000;

function columnOf(
  { name, sqlType }: Column,
  custom: Field | undefined,
  prefersNtz: boolean,
  dialect: Dialect,
): Omit<FilteredColumn, "quoted" | "zoneMark"> {
  let isExact = sqlType !== undefined && !custom;
  const text = (sqlType ?? "string").replace(/decimal(?:\((\d+),(\d+)\))?/, (written, precision, scale) => {
    if (Number(precision) <= mostDigits && Number(scale) <= Number(precision)) return written;
    isExact = false;
    return `decimal(${mostDigits},${precision === undefined ? 18 : Math.min(Number(scale), 18)})`;
  });
  const type = custom?.type ?? parseType(prefersNtz ? text : text.replace("timestamp_ntz", "timestamp"));
  return { name, type: asRead(type), zone: text.includes("timestamp_ntz") ? dialect.timeZone : "UTC", isExact };
}

function sourceOf(options: Options): string {
  const query = options.text("query");
  if (query === undefined) return `${required(options, "dbtable")}\n`;
  if (options.text("dbtable") !== undefined) throw badOption("query", "given with dbtable", "given alone");
  // The new line ends a comment that the text may end with.
  return `(${query.replace(/;\s*$/, "")}\n) spindle_query`;
}

/** The first and last range are open, so the bounds decide only the balance. */
async function rangesOf(
  session: Session,
  source: string,
  quoted: string,
  kind: "number" | "date",
  zoneMark: string,
  options: Options,
  count: number,
): Promise<Statement[]> {
  const given = ["lowerBound", "upperBound"].map((name) => options.text(name));
  const [found] = given.includes(undefined)
    ? await session.run(`SELECT MIN(${quoted}), MAX(${quoted}) FROM ${source}`)
    : [];
  const cuts = cutPoints(kind, given[0] ?? found[0], given[1] ?? found[1], count, zoneMark).map(String);
  const cut = kind === "number" ? "CAST(? AS DECIMAL(65, 0))" : "?";
  return [undefined, ...cuts].map((from, at) => {
    const to = cuts.at(at);
    if (from === undefined)
      return to === undefined
        ? { sql: "TRUE", values: [] }
        : { sql: `(${quoted} < ${cut} OR ${quoted} IS NULL)`, values: [to] };
    return to === undefined
      ? { sql: `${quoted} >= ${cut}`, values: [from] }
      : { sql: `${quoted} >= ${cut} AND ${quoted} < ${cut}`, values: [from, to] };
  });
}

function reading(scan: DatabaseScan): Compute<Batch, Statement> {
  return (input) => readStatement(scan, input);
}

export async function openJdbc(
  sc: SparkContext,
  { options: given, predicates }: JdbcRead,
  dialect: Dialect,
): Promise<Relation> {
  const { options, server } = jdbcOptions(given);
  const { quote } = dialectOf(server);
  const source = sourceOf(options);
  const shown = /^[\w."`]+\n$/.test(source) ? source.trim() : "a query";
  const purpose = `read ${shown}`;
  const firstStatement = options.text("sessionInitStatement");
  const key = options.text("partitionColumn");
  const { found, ranges } = await Session.use(server, purpose, async (session) => {
    if (firstStatement) await session.run(firstStatement);
    const found = await session.columnsOf(`SELECT * FROM ${source}`);
    if (key === undefined)
      return { found, ranges: (predicates ?? ["TRUE"]).map((sql): Statement => ({ sql: `(${sql}\n)`, values: [] })) };
    const column = found.find(({ name }) => sameName(dialect, name, key) || quote(name) === key);
    if (column?.kind !== "number" && column?.kind !== "date")
      throw badOption("partitionColumn", key, "a column of numbers, dates or timestamps");
    const count = countOf(options, "numPartitions", Math.min(8, sc.defaultParallelism));
    return {
      found,
      ranges: await rangesOf(
        session,
        source,
        quote(column.name),
        column.kind,
        zoneMarkOf(server.address, column),
        options,
        count,
      ),
    };
  });
  const custom = options.text("customSchema") ? parseSchema(required(options, "customSchema")).fields : [];
  const stray = custom.find((field) => !found.some(({ name }) => sameName(dialect, name, field.name)));
  if (stray)
    throw new SqlError(
      "UNRESOLVED_COLUMN.WITHOUT_SUGGESTION",
      `customSchema names \`${stray.name}\`, which ${shown} lacks.`,
    );
  const columns = found.map((column): FilteredColumn => {
    const own = custom.find(({ name }) => sameName(dialect, name, column.name));
    return {
      ...columnOf(column, own, options.flag("preferTimestampNTZ", false), dialect),
      quoted: quote(column.name),
      zoneMark: zoneMarkOf(server.address, column),
    };
  });
  const description = `jdbc ${describe(server.address)} ${shown}`;

  async function scan({ output, ordinals, filters }: ScanRequest): Promise<RDD<Batch>> {
    const wanted = ordinals.map((ordinal) => columns[ordinal]);
    const test = options.flag("pushDownPredicate", true)
      ? testOf(
          filters,
          output.map(({ id }) => id),
        )
      : undefined;
    const condition = test && conditionOf(test, wanted, server.address.product);
    const select = `SELECT ${wanted.map(({ quoted }) => quoted).join(", ") || "1"} FROM ${source} WHERE `;
    const statements = ranges.map((range): Statement => {
      const { sql, values } = condition ? joined([range, condition], "AND") : range;
      return { sql: select + sql, values };
    });
    const compute = reading({
      server,
      purpose,
      columns: wanted,
      fetchSize: countOf(options, "fetchsize", 2000),
      firstStatement,
    });
    return define<Batch>(sc, {
      kind: "JdbcScanRDD",
      dependencies: [],
      knownCount: statements.length,
      orderMayVary: true,
      layout: () => ({ count: statements.length, dataOf: (index) => statements[index] }),
      code: () => compute,
    }).setName(description);
  }

  const schema = structType(columns.map(({ name, type }) => ({ name, type, nullable: true })));
  return { description, schema, statistics: async () => ({ rows: assumedRows }), scan };
}
