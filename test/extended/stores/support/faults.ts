import { closeSync, openSync } from "node:fs";

/** The full size is the default. A smaller one is for development. */
export const scale = Number(process.env.SPINDLE_TEST_STORES_SCALE ?? 1);
export const longTest = { timeout: 15 * 60_000 };

/** True for the one caller, in any process, that makes the file. */
export function isFirst(marker: string): boolean {
  try {
    closeSync(openSync(marker, "wx"));
    return true;
  } catch {
    return false;
  }
}

/** In a task: kills its executor, the first time that it is called with this file. */
export function dieOnce(marker: string): void {
  if (isFirst(marker)) process.kill(process.pid, "SIGKILL");
}

/** The error that `action` fails with. */
export function failureOf(action: Promise<unknown>): Promise<Error> {
  return action.then(
    () => Promise.reject(new Error("It did not fail.")),
    (error) => error,
  );
}
