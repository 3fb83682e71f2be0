import { types } from "node:util";
import { log } from "../../util/log.js";
import { captureAs } from "../hooks.js";
import { isObject } from "../modules/references.js";
import type { FreeName } from "../source/free-names.js";

const warned = new WeakSet<FreeName>();

/** An accumulator's `add` or a client's `set` is meant to be called in a task, so only plain data counts. */
function isPlainData(value: unknown, { members }: FreeName): boolean {
  if (Array.isArray(value) || types.isMap(value) || types.isSet(value) || ArrayBuffer.isView(value)) return true;
  if (!isObject(value) || ![Object.prototype, null].includes(Object.getPrototypeOf(value))) return false;
  return ![...(members ?? [])].some((key) => typeof Object.getOwnPropertyDescriptor(value, key)?.value === "function");
}

function warnOnce(use: FreeName, message: string): void {
  if (!warned.has(use)) log.warn(message);
  warned.add(use);
}

/** Filling a captured collection is taken for a cache, except in `foreach`, which is run only for its effects. */
export function warnOfLostWrites(label: string, name: string, use: FreeName, value: unknown): void {
  if (
    isObject(value) &&
    captureAs in value &&
    "isZero" in value &&
    ["value", "sum", "avg", "count"].some((key) => use.members?.has(key))
  ) {
    warnOnce(
      use,
      `${label} reads the accumulator "${name}". A task sees only what it has added itself: only the driver has the total. Read it after the action, into a variable.`,
    );
  }
  const isChanged = use.countsInside || (use.storesInside && label.startsWith("foreach"));
  if (!use.updated && !(isChanged && isPlainData(value, use))) return;
  warnOnce(
    use,
    `${label} ${use.updated ? "assigns to" : "changes"} the captured variable "${name}". Each task changes its own ` +
      "copy, which the driver never sees. To count or gather values, use an accumulator, such as " +
      "sc.longAccumulator() or sc.collectionAccumulator().",
  );
}

export function warnOfProcess(label: string, use: FreeName, code: string): void {
  if (/process\.env(\.TZ|\[["'`]TZ["'`]\])\s*(\?\?|\|\|)?=(?!=)/.test(code)) {
    warnOnce(use, `${label} sets process.env.TZ, which has no effect in a task. Set spark.executorEnv.TZ instead.`);
  } else if (use.members?.has("argv")) {
    warnOnce(
      use,
      `${label} reads process.argv, which in a task does not hold the program's arguments. ` +
        "Copy the argument into a variable first.",
    );
  }
}
