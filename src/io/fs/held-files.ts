import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "../../base/util/errors.js";
import { isWindows } from "../../base/util/platform.js";

const pausesMs = [10, 20, 40, 80, 160, 320, 640, 1000, 1000, 1000, 1000];

/**
 * Windows cannot rename or delete what another program has open, and virus scanners and indexers open every new file
 * for a moment. So there, `change` is tried for some seconds.
 */
export async function onceReleased<T>(change: () => Promise<T>, pauses = isWindows ? pausesMs : []): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await change();
    } catch (error) {
      if (pauses.length === 0 || !/^E(BUSY|PERM|ACCES)$/.test(codeOf(error) ?? "")) throw error;
      if (tries < pauses.length) await sleep(pauses[tries]);
      else {
        const message = `${messageOf(error)}. Close any program that has it open, and check that you may change it`;
        throw Object.assign(new Error(message), { code: codeOf(error) });
      }
    }
  }
}
