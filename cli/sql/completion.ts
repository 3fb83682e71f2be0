import type { SparkSession } from "../../src/sql/index.js";

const keywords =
  `ALTER AND AS BETWEEN BY CACHE CASE CAST COLUMNS CREATE CROSS DATABASE DATABASES DESC DESCRIBE DISTINCT DROP
  ELSE END EXCEPT EXISTS EXPLAIN EXTENDED FROM FULL FUNCTIONS GROUP HAVING IN INNER INSERT INTERSECT INTERVAL INTO IS JOIN
  LATERAL LEFT LIKE LIMIT LOCATION NOT NULL ON OR ORDER OVER OVERWRITE PARTITION PARTITIONED PARTITIONS REPLACE RIGHT SELECT
  SET SHOW TABLE TABLES TEMPORARY THEN TRUNCATE UNION USE USING VALUES VIEW WHEN WHERE WITH`.split(/\s+/);

async function namesFor(spark: SparkSession, statement: string, database: string | undefined): Promise<string[]> {
  const rowsOf = async (text: string) => (await spark.execute<Record<string, string>>(text)).collect();
  const tables = (await rowsOf(database ? `SHOW TABLES IN ${database}` : "SHOW TABLES").catch(() => [])).map(
    (row) => row.tableName,
  );
  const named = [...statement.matchAll(/\b(?:from|join|into|table|describe)\s+([\w.]+)/gi)].map(([, name]) => name);
  const columns = await Promise.all(
    named.map(async (name) => spark.table(name).columns()).map((found) => found.catch(() => [])),
  );
  if (database) return [...tables, ...columns.flat()];
  const others = [...(await rowsOf("SHOW DATABASES")), ...(await rowsOf("SHOW FUNCTIONS"))].flatMap(Object.values);
  return [...tables, ...columns.flat(), ...others];
}

/** Completes keywords, functions, tables, and the columns of the tables that the statement names. In readline's form. */
export async function completeSql(spark: SparkSession, line: string, statement: string): Promise<[string[], string]> {
  const [, qualifier, prefix] = /(?:(\w+)\.)?(\w*)$/.exec(line) as string[];
  const words = qualifier ? [] : keywords.map((word) => (prefix === prefix.toUpperCase() ? word : word.toLowerCase()));
  const names = await namesFor(spark, statement, qualifier).catch(() => []);
  return [[...new Set([...words, ...names])].filter((name) => name.startsWith(prefix)).sort(), prefix];
}
