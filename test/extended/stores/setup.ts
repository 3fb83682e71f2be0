import { callInOwnProcess } from "../../../scripts/setup/run.js";
import { ensureDatabases } from "../../../scripts/setup/stores.js";

const inOwnProcess = (name: string) => callInOwnProcess("scripts/setup/stores.ts", name);

/** Installs the servers, which each test file starts for itself. The downloads mostly wait, so they overlap. */
export default async function setup() {
  ensureDatabases();
  // Two runs of Maven at once would both install it, and write to one repository.
  const jars = inOwnProcess("hbaseJarFolder").then(() => inOwnProcess("cassandraJarFolder"));
  await Promise.all([inOwnProcess("motoPython"), jars]);
}
