import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unzipSync } from "fflate";
import { cachedFolder } from "./cache.js";
import { mavenJarFolder } from "./maven.js";

export const sparkTestsRelease = "4.2.0";

const wanted = /^(sql-tests\/(inputs|results)|test-data|tpcds|tpcds-v2\.7\.0|tpcds-query-results)\/.*[^/]$/;

/** The resources of Spark SQL's own tests: `sql-tests/inputs`, `sql-tests/results`, `test-data` and `tpcds`. */
export function sparkSqlTests(): string {
  return cachedFolder(`spark-sql-tests-${sparkTestsRelease}`, (draft) => {
    const artifact = `org.apache.spark:spark-sql_2.13:${sparkTestsRelease}:tests`;
    const jars = mavenJarFolder("spark-sql-tests-jar", [artifact], ["*:*"]);
    const jar = readFileSync(join(jars, readdirSync(jars)[0]));
    for (const [name, bytes] of Object.entries(unzipSync(jar, { filter: ({ name }) => wanted.test(name) }))) {
      mkdirSync(dirname(join(draft, name)), { recursive: true });
      writeFileSync(join(draft, name), bytes);
    }
  });
}
