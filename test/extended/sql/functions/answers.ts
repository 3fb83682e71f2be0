// What a real Spark gives for the examples in its own descriptions of its functions, and for our probes.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cachedFolder } from "../../../../scripts/setup/cache.js";
import { sparkPython, sparkRelease } from "../../../../scripts/setup/spark.js";
import { lacking } from "../../../../src/sql/functions/lacking.js";
import type { Statement } from "../golden/files.js";

export const timeZone = "America/Los_Angeles";

const script = fileURLToPath(new URL("examples.py", import.meta.url));
const settings = {
  "spark.ui.enabled": "false",
  "spark.driver.host": "127.0.0.1",
  "spark.sql.session.timeZone": timeZone,
  "spark.sql.timeType.enabled": "true",
  "spark.sql.datetime.java8API.enabled": "true",
  "spark.sql.shuffle.partitions": "1",
  "spark.sql.adaptive.enabled": "false",
  // Generating and compiling Java costs far more than running one row.
  "spark.sql.codegen.wholeStage": "false",
  "spark.sql.codegen.factoryMode": "NO_CODEGEN",
};

export interface Answers {
  /** Has every function of Spark's. Those that we lack have no examples. */
  readonly examples: Record<string, Statement[]>;
  readonly probes: Statement[];
}

export function sparksAnswers(): Answers {
  const lines = readFileSync(new URL("probes.sql", import.meta.url), "utf8").split("\n");
  const probes = lines.filter((line) => line && !line.startsWith("--")).map((line) => `select ${line}`);
  const request = JSON.stringify({ settings, probes, lacking: Object.values(lacking).join(" ").split(" ") });
  const version = createHash("sha256").update(request).update(readFileSync(script)).digest("hex").slice(0, 8);
  const folder = cachedFolder(`spark-functions-${sparkRelease}-${version}`, (draft) => {
    writeFileSync(join(draft, "request.json"), request);
    execFileSync(sparkPython(), [script, "request.json", "answers.json"], {
      cwd: draft,
      stdio: "pipe",
      maxBuffer: 2 ** 28,
    });
  });
  return JSON.parse(readFileSync(join(folder, "answers.json"), "utf8"));
}
