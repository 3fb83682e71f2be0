import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { ensureDatabases } from "../../../scripts/setup/stores.js";

function inOwnProcess(name: string) {
  const script = `(await import("./scripts/setup/stores.ts")).${name}()`;
  const args = ["--import", "tsx", "--input-type=module", "-e", script];
  return promisify(execFile)(process.execPath, args, { cwd: projectRoot });
}

/** Installs the servers, which each test file starts for itself. The downloads mostly wait, so they overlap. */
export default async function setup() {
  ensureDatabases();
  // Two runs of Maven at once would both install it, and write to one repository.
  const jars = inOwnProcess("hbaseJarFolder").then(() => inOwnProcess("cassandraJarFolder"));
  await Promise.all([inOwnProcess("motoPython"), jars]);
}
