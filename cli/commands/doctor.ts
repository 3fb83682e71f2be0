import { messageOf } from "../../src/base/util/errors.js";
import { FileSystems } from "../../src/io/fs/file-systems.js";
import { chooseCluster } from "../cluster.js";
import { printable, printJson } from "../output.js";
import type { ReportOptions } from "./applications.js";

interface Finding {
  readonly check: string;
  readonly result: "ok" | "failed" | "skipped";
  readonly message: string;
}

export async function doctor(options: ReportOptions): Promise<void> {
  const { commands, settings: given } = await chooseCluster(options);
  // A job waits for HDFS to come back. The doctor is asked whether it is there now.
  const entries = { "spindle.hadoop.retryTimeout": "5s", ...given.entries, "spark.submit.deployMode": "client" };
  const fileSystems = new FileSystems(given.with(entries));
  const findings: Finding[] = [];
  for (const { name, run, needs } of commands.checks) {
    const unmet = findings.find((earlier) => needs.includes(earlier.check) && earlier.result !== "ok");
    const outcome = unmet
      ? { result: "skipped" as const, message: `needs the check "${unmet.check}"` }
      : await run(fileSystems).then(
          (message) => ({ result: "ok" as const, message }),
          (error) => ({ result: "failed" as const, message: messageOf(error) }),
        );
    findings.push({ check: name, ...outcome });
    const line = `${outcome.result.padEnd(9)}${name.padEnd(17)}${printable(outcome.message)}\n`;
    if (!options.json) process.stdout.write(line);
  }
  await fileSystems.close();
  if (options.json) printJson(findings);
  if (findings.some(({ result }) => result !== "ok")) process.exitCode = 1;
}
