import { currentTask } from "../../task/environment.js";
import { messageOf, SpindleError } from "../../util/errors.js";
import { expectExtras, expectProperties } from "../../values/codec/extras.js";
import type { Prelude, SetUpStep } from "../format.js";
import { loadPackageFile } from "../modules/loading.js";

const applied = new Set<number>();

/** The driver has done its own set-up. */
export function markApplied(id: number): void {
  applied.add(id);
}

/** What set-up prints, it has printed on the driver already. */
function silently(work: () => void): void {
  const original = { ...console };
  for (const name of ["log", "info", "warn", "error", "debug", "table", "dir"] as const) console[name] = () => {};
  try {
    work();
  } finally {
    Object.assign(console, original);
  }
}

function apply({ id, place, file, bytes }: SetUpStep, revive: (bytes: Uint8Array) => unknown): void {
  try {
    if (file !== undefined) loadPackageFile(file);
    if (bytes) silently(revive(bytes) as () => void);
  } catch (cause) {
    throw new SpindleError(
      `The set-up at ${place} failed when an executor repeated it: ${messageOf(cause)}. ` +
        "Put it in a file of its own, and name that with --preload or spindle.preload.",
      { cause },
    );
  }
  applied.add(id);
}

/** Makes this thread ready for captured code. The variables of the environment hold until the task ends. */
export function applyPrelude(
  { setUp, environment, mayMakeExtras, assignedNames }: Prelude,
  revive: (bytes: Uint8Array) => unknown,
): void {
  const task = currentTask();
  if (task && mayMakeExtras) expectExtras();
  if (task) expectProperties(assignedNames);
  for (const [name, value, wasSetByProgram] of environment) {
    const own = process.env[name];
    const isKept = own === value || (own !== undefined && !wasSetByProgram);
    if (!task || isKept || `spark.executorEnv.${name}` in task.settings.entries) continue;
    process.env[name] = value;
    task.onEnd(() => (own === undefined ? delete process.env[name] : Reflect.set(process.env, name, own)));
  }
  for (const step of setUp) if (!applied.has(step.id)) apply(step, revive);
}
