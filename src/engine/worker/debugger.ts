import { createRequire } from "node:module";
import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";

let hasWaited = false;

/** With `spindle.task.debugPort`, holds the thread's first task until a debugger has attached. */
export function waitForDebugger(settings: Settings): void {
  const port = settings.get("spindle.task.debugPort");
  if (port === undefined || hasWaited) return;
  const inspector: typeof import("node:inspector") = createRequire(import.meta.url)("node:inspector");
  // The thread has a port of its own, so a debugger need not know about worker threads.
  inspector.open(port, "127.0.0.1");
  const url = inspector.url();
  if (!url)
    throw new SpindleError(`Cannot wait for a debugger on port ${port}. Set spindle.task.debugPort to a free one.`);
  log.warn(`Tasks wait for a debugger at ${new URL(url).host}. Attach with your editor, or from chrome://inspect.`);
  inspector.waitForDebugger();
  hasWaited = true;
}
