import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { pythonWith } from "./python.js";
import { ensureSystemPackages } from "./system-packages.js";

export const sparkRelease = "4.3.0";

/** A value for SPARK_SUBMIT_OPTS that suits Spark as a judge, which plans many queries over few rows. Not for benchmarks. */
export const judgeOptions: string = [
  // The jobs are too short for the optimizing compiler to pay. Without it, the default room for code is too small.
  "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m",
  "-XX:+UseSerialGC -Xms1g -XX:MetaspaceSize=256m",
  "-XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote",
  // Else each session compiles its generated code anew, and asks the driver for every class that the code might name.
  "-Dspark.sql.artifact.isolation.enabled=false",
  "-Dspark.sql.ui.explainMode=simple -Dspark.python.sql.dataFrameDebugging.enabled=false",
].join(" ");

/** The interpreter that has the `pyspark` package, installed on first use. */
export function sparkPython(): string {
  ensureSystemPackages([{ name: "default-jdk-headless", provides: "java" }]);
  return pythonWith("spark", [`pyspark==${sparkRelease}`]);
}

/** Apache Spark as that package ships it, with `bin/` and `jars/`. */
export function sparkHome(): string {
  const script = "import sysconfig; print(sysconfig.get_path('purelib'))";
  return join(execFileSync(sparkPython(), ["-c", script], { encoding: "utf8" }).trim(), "pyspark");
}
