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
  await Promise.all(["motoPython", "hbaseJarFolder", "cassandraJarFolder"].map(inOwnProcess));
}
