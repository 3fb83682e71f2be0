// Runs one statement and says how its result stands to Spark's.
import type { SparkSession } from "spindle/sql";
import { type StructType, typeName } from "../../../../src/sql/types/data-type.js";
import type { Statement } from "./files.js";
import { masked, rowTexts } from "./printing.js";

/**
 * - `refused`: we say that we lack it.
 * - `error`: we fail where Spark gives rows, or fail with another class.
 * - `crash`: we fail with something other than a SQL error.
 * - `names`: only the names of columns differ.
 * - `accepted`: we give rows where Spark refuses the query.
 * - `digits`: only the last digits of doubles differ, as they do with the order of a sum.
 * - `aftermath`: the rows differ, but we have refused an earlier command of the file that they may depend on.
 * - `wording`: a plan, a function or the details of a table are described in other words.
 * - `wrong`: we give other rows or types, or give rows where Spark meets a value that it cannot take.
 */
export type Verdict =
  "pass" | "refused" | "error" | "crash" | "names" | "accepted" | "digits" | "aftermath" | "wording" | "wrong";

export interface Outcome {
  readonly verdict: Verdict;
  readonly got: string;
}

const failureAtRunTime = /^(java\.|org\.apache\.spark\.Spark)/;

function sameLines(a: readonly string[], b: readonly string[]): boolean {
  const normal = (lines: readonly string[]): string =>
    lines
      .map((line) => line.trimEnd())
      .filter(Boolean)
      .sort()
      .join("\n");
  return normal(a) === normal(b);
}

function rounded(text: string): string[] {
  const digits = (number: string): string =>
    /E/.test(number) || number.length < 21 ? Number(number).toPrecision(12) : number;
  return text.replace(/\d+\.\d+(E-?\d+)?/g, digits).split("\n");
}

/** Whether Spark's schema has these types, under any names. */
function hasTypes(schema: string, { fields }: StructType): boolean {
  let at = 0;
  return fields.every(({ type }, index) => {
    const text = `:${typeName(type)}${index === fields.length - 1 ? ">" : ","}`;
    at = index === fields.length - 1 ? (schema.endsWith(text) ? schema.length : -1) : schema.indexOf(text, at + 1);
    return at >= 0;
  });
}

const lastOrderBy =
  /\border\s+by\s((?!\b(?:select|from)\b)[^()]|\((?:[^()]|\([^()]*\))*\))*?(?=(\s+(limit|offset)\s+\w+)*\s*$)/i;

/** The rows as the engine holds them, which can be printed without loss. */
export async function valuesOf(spark: SparkSession, sql: string) {
  const { state, query } = await spark.execute(sql);
  return state.collect(query, { label: "golden", signal: AbortSignal.timeout(60_000) });
}

const describes =
  /^(explain|show (create|table extended|(all |system )?functions)|desc(ribe)? +(table +)?(function|formatted|extended|schema|database))\b/i;
const changesState = /^(\s*--.*\n)*\s*(set|create|insert|alter|drop|use|declare|analyze)\b/i;

export class Judge {
  private hasDiverged = false;

  constructor(
    private readonly spark: SparkSession,
    private readonly warehouse: string,
  ) {}

  async judge(statement: Statement): Promise<Outcome> {
    const outcome = await this.attempt(statement);
    if (outcome.verdict === "wrong" && describes.test(statement.sql)) return { ...outcome, verdict: "wording" };
    if (outcome.verdict === "wrong" && this.hasDiverged) return { ...outcome, verdict: "aftermath" };
    const hasFailed = outcome.verdict === "refused" || outcome.verdict === "error";
    this.hasDiverged ||= hasFailed && statement.errorClass === undefined && changesState.test(statement.sql);
    return outcome;
  }

  private async attempt(statement: Statement): Promise<Outcome> {
    try {
      return await this.compare(statement);
    } catch (error) {
      const { errorClass, message, stack } = error as Error & { errorClass?: string };
      if (errorClass === undefined) return { verdict: "crash", got: stack ?? String(error) };
      if (errorClass === "NOT_SUPPORTED_BY_SPINDLE") return { verdict: "refused", got: message };
      const isSame = statement.errorClass === errorClass || statement.errorClass === "";
      return { verdict: isSame ? "pass" : "error", got: message };
    }
  }

  private async run(sql: string): Promise<{ schema: StructType; rows: string[] }> {
    const { schema, rows } = await valuesOf(this.spark, sql);
    return { schema, rows: masked(rowTexts(rows, schema, this.spark.state.dialect()), this.warehouse) };
  }

  private async compare({ sql, schema: expectedSchema, output, errorClass }: Statement): Promise<Outcome> {
    const { schema, rows } = await this.run(sql);
    const text = rows.join("\n").trimEnd();
    const got = `${typeName(schema)}\n${text}`;
    if (errorClass !== undefined)
      return { verdict: failureAtRunTime.test(output) && errorClass !== "INTERNAL_ERROR" ? "wrong" : "accepted", got };
    const expected = output.split("\n");
    const isSame =
      text === output ||
      (sameLines(text.split("\n"), expected) && (await this.allowsOrder(sql, schema, rows, expected)));
    if (!isSame) {
      const isRounding =
        /double|float/.test(expectedSchema) &&
        !sameLines(text.split("\n"), expected) &&
        sameLines(rounded(text), rounded(output));
      return { verdict: isRounding ? "digits" : "wrong", got };
    }
    if (typeName(schema) === expectedSchema) return { verdict: "pass", got };
    return { verdict: hasTypes(expectedSchema, schema) ? "names" : "wrong", got };
  }

  /**
   * Without a last ORDER BY, any order is right. With one, only rows that tie may change places. To find the ties, the
   * query is run with them broken upwards and downwards: a tie ends wherever both have given the same rows so far.
   */
  private async allowsOrder(sql: string, { fields }: StructType, rows: string[], expected: string[]): Promise<boolean> {
    if (!lastOrderBy.test(sql)) return true;
    const [up, down] = await Promise.all(
      ["ASC", "DESC"].map(async (direction) => {
        const keys = fields.map((_, index) => `, ${index + 1} ${direction}`).join("");
        return (await this.run(sql.replace(lastOrderBy, `$&\n${keys}`))).rows;
      }),
    );
    for (let start = 0, end = 1; end <= rows.length; end++) {
      if (!sameLines(up.slice(start, end), down.slice(start, end))) continue;
      if (!sameLines(rows.slice(start, end), expected.slice(start, end))) return false;
      start = end;
    }
    return true;
  }
}
