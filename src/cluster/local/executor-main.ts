import { rmdirSync } from "node:fs";
import { text } from "node:stream/consumers";
import { codeOf, messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { startSlots } from "../../engine/executor/slot.js";

// The entry point of an executor on the driver's own machine.

// Ctrl-C reaches the whole process group, and what it means is for the driver to decide.
process.on("SIGINT", () => {});
process.on("SIGHUP", () => {});

const [cores, memoryBytes] = process.argv.slice(2).map(Number);
const slots = startSlots({ cores, memoryBytes });
const [input, { runExecutor }, { decodeLaunch }] = await Promise.all([
  text(process.stdin),
  import("../../engine/executor/executor.js"),
  import("../executor-launch.js"),
]);
// No input means that the driver ended before this executor was needed.
if (input === "") process.exit(0);
const launch = decodeLaunch(input);
const running = runExecutor(launch, slots);
process.once("exit", () => {
  // A driver that was killed cannot remove them.
  for (const folder of launch.localFolders) {
    try {
      rmdirSync(folder);
    } catch {}
  }
  // Node would wait for a thread that a debugger holds.
  if (launch.settings.isSet("spindle.task.debugPort")) process.kill(process.pid, "SIGKILL");
});
try {
  await running;
  process.exit(0);
} catch (error) {
  // A refused connection means that the driver has ended already.
  if (codeOf(error) !== "ECONNREFUSED" && codeOf(error) !== "ECONNRESET")
    log.error(`Executor ${launch.executorId} could not start: ${messageOf(error)}`);
  process.exit(1);
}
