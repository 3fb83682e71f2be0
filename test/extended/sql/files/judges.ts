import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { mavenJarFolder } from "../../../../scripts/setup/maven.js";
import { pythonWith } from "../../../../scripts/setup/python.js";
import { sparkPython, sparkRelease } from "../../../../scripts/setup/spark.js";

/** A running judge.py. `ask` calls one of its functions. */
function startJudge(python: string, args: string[], folder: string) {
  const child = spawn(python, [join(import.meta.dirname, "judge.py"), ...args], {
    cwd: folder,
    env: { ...process.env, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: "127.0.0.1" },
    stdio: ["pipe", "pipe", "ignore"],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const exited = once(child, "exit");
  return {
    async ask(name: string, request: object) {
      child.stdin.write(`${JSON.stringify([name, request])}\n`);
      for (let line = await lines.next(); !line.done; line = await lines.next()) {
        if (!line.value.startsWith("ANSWER ")) continue;
        const { value, error } = JSON.parse(line.value.slice("ANSWER ".length));
        if (error) throw new Error(`The judge says: ${error}`);
        return value;
      }
      throw new Error("The judge has ended.");
    },
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
}

export function startSpark(folder: string) {
  const jars = mavenJarFolder("spark-avro", [`org.apache.spark:spark-avro_2.13:${sparkRelease}`], ["*:*"]);
  return startJudge(sparkPython(), [join(jars, readdirSync(jars)[0])], folder);
}

export function startArrowAndDuckdb(folder: string) {
  const packages = ["duckdb", "duckdb-extension-tpch", "duckdb-extension-tpcds", "pyarrow", "tpchgen-cli"];
  return startJudge(pythonWith("judges", packages), [], folder);
}
