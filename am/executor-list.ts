import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../src/base/util/errors.js";
import { log } from "../src/base/util/log.js";
import { executorListName } from "../src/cluster/yarn/launch.js";
import type { Container } from "../src/cluster/yarn/protocol/messages.js";

// YARN forgets a container when it ends, so `spindle logs` finds the executors through this list.

function append(text: string): void {
  try {
    appendFileSync(join((process.env.LOG_DIRS as string).split(",")[0], executorListName), text);
  } catch (error) {
    log.warn(`Could not write the list of executors: ${messageOf(error)}`);
  }
}

export function startExecutorList(): void {
  append("# executor container node\n");
}

export function listExecutor(executorId: string, { containerId, httpAddress }: Container): void {
  append(`${executorId} ${containerId} ${httpAddress}\n`);
}
