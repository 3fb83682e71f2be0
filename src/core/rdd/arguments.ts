import { callSite } from "../../base/closures/index.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";

// `spindle submit` and `tsx` check no types, and an argument that is silently ignored gives a wrong answer.

type Method = (...given: unknown[]) => unknown;

const isFlag = (value: unknown): boolean => typeof value === "boolean";

/** What an argument must be, by its parameter's name. A string in place of options names a codec. */
const expectations: Record<string, (value: unknown) => boolean> = {
  options: (value) => (typeof value === "object" && !Array.isArray(value)) || typeof value === "string",
  preservesPartitioning: isFlag,
  shuffle: isFlag,
  mapSideCombine: isFlag,
};

const advice: Record<string, string> = {
  partitionBy: "To place keys by a function, pass a subclass of Partitioner.",
  count: "To count some of the records, filter them first.",
  sum: "To add up a field, map to it first.",
};

function parametersOf(method: Method): string[] {
  const text = String(method);
  const names = [""];
  for (let at = text.indexOf("(") + 1, depth = 0; depth > 0 || text[at] !== ")"; at++) {
    if ("([{".includes(text[at])) depth++;
    else if (")]}".includes(text[at])) depth--;
    if (depth === 0 && text[at] === ",") names.push("");
    else names[names.length - 1] += text[at];
  }
  return names
    .map((name) =>
      name
        .replace(/=.*/s, "")
        .trim()
        .replace(/^_|\d+$/g, ""),
    )
    .filter(Boolean);
}

function checked(name: string, method: Method): Method {
  let parameters: string[] | undefined;
  const wrapper = function (this: unknown, ...given: unknown[]): unknown {
    parameters ??= parametersOf(method);
    const known = parameters;
    const fits = (value: unknown, at: number): boolean =>
      value === undefined || (at < known.length && (expectations[known[at]]?.(value) ?? true));
    if (known.at(-1)?.startsWith("...") || given.every(fits)) return method.apply(this, given);
    const error = new SpindleError(
      `${callSite().label} takes ${name}(${known.join(", ")}), but was given (${given.map(showValue).join(", ")}). ${advice[name] ?? ""}`.trim(),
    );
    if (method.constructor === Function) throw error;
    return Promise.reject(error);
  };
  return Object.defineProperties(wrapper, { name: { value: name }, length: { value: method.length } });
}

/** Makes the methods that these groups gave a class refuse surplus arguments, and options or flags of the wrong type. */
export function checkArguments(target: { prototype: object }, groups: readonly { prototype: object }[]): void {
  for (const { prototype } of groups) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (name === "constructor" || typeof value !== "function") continue;
      Object.defineProperty(target.prototype, name, { value: checked(name, value) });
    }
  }
}
