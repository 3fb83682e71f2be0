import { once } from "node:events";
import { createInterface } from "node:readline";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { startSlots } from "../../engine/executor/slot.js";
import { decodeLaunch } from "../executor-launch.js";

// The entry point of an executor that a worker starts. Its launch is one line on standard input.

const [cores, memoryBytes] = process.argv.slice(2).map(Number);
const slots = startSlots({ cores, memoryBytes });
// The input ends when the worker has died, and then nobody else would end this process.
const input = createInterface({ input: process.stdin }).once("close", () => process.exit(1));
const [[line], { runExecutor }] = await Promise.all([once(input, "line"), import("../../engine/executor/executor.js")]);
try {
  await runExecutor(decodeLaunch(line), slots);
  process.exit(0);
} catch (error) {
  if (!(error instanceof SpindleError)) throw error;
  log.error(error.message);
  process.exit(1);
}
