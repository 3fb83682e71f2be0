import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { Settings } from "../../base/conf/settings.js";
import { messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { FileSystems } from "../../io/fs/file-systems.js";
import { hasEnded } from "./protocol/replies.js";
import type { ReapRequest } from "./reaper.js";
import { openResourceManager } from "./submit.js";

// Sees to it that the application of an exiting client-mode driver ends.

const { settings, applicationId, diagnostics, graceMs } = (await json(process.stdin)) as ReapRequest;
const fileSystems = new FileSystems(new Settings(settings));
try {
  const resourceManager = await openResourceManager(fileSystems);
  const killAt = performance.now() + graceMs;
  for (;;) {
    const report = await resourceManager.find(applicationId);
    if (!report || hasEnded(report)) break;
    if (performance.now() < killAt) await sleep(50);
    else await resourceManager.kill(applicationId, diagnostics);
  }
} catch (error) {
  log.warn(`${applicationId} may still be running. ${messageOf(error)}`);
}
await fileSystems.close();
