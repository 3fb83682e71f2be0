import { nonPairError } from "../../base/task/batches.js";
import type { StepKind } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { CodeCache, compileCode } from "../../base/util/generated-code.js";
import { showValue } from "../../base/values/index.js";

export interface Step {
  readonly kind: StepKind;
  readonly label: string;
  readonly fn: unknown;
}

/** What a loop does with each record that comes out of its last step. `state` goes in and comes out. */
const endings = {
  batches: (v: string) => `if (state.push(${v}) >= 1024) { yield state; state = []; poll(); }`,
  records: (v: string) => `yield ${v};`,
  fold: (v: string) => `state = target(state, ${v});`,
  reduce: (v: string) => `if (empty) { state = ${v}; empty = false; } else state = target(state, ${v});`,
  count: () => "state++;",
  take: (v: string) => `if (state.push(${v}) >= target) return state;`,
  pairs: (v: string) => `${pairCheck(v, "user")} target.add(${v}[0], ${v}[1]);`,
};

export type Ending = keyof typeof endings;

/** The state of a `reduce` before its first record. */
export const noRecord: unique symbol = Symbol("no record");

/** Longer chains are cut into several loops, because V8 does not optimize huge functions. */
export const maxStepsPerLoop = 24;

function pairCheck(v: string, label: string): string {
  return `if (!isArray(${v}) || ${v}.length !== 2) refuse.nonPair(${v}, ${label});`;
}

function promiseCheck(v: string, label: string): string {
  return `if (typeof ${v} === "object" && ${v} instanceof Promise) refuse.promise(${v}, ${label});`;
}

/** The code of step `n`, which takes `v<n>` and runs `rest` with `v<n+1>`. */
function stepCode(kind: StepKind, n: number, rest: string): string {
  const [v, next, result, label] = [`v${n}`, `v${n + 1}`, `r${n}`, `steps[${n}].label`];
  const call = (argument: string): string => `const ${result} = f${n}(${argument}); ${promiseCheck(result, label)}`;
  const each = (item: string, body: string): string =>
    `if (!isArray(${result})) refuse.unlessIterable(${result}, ${label});\nfor (const ${item} of ${result}) { ${body} }`;
  switch (kind) {
    case "map":
      return `${call(v)} const ${next} = ${result};\n${rest}`;
    case "filter":
      return `${call(v)} if (${result}) { const ${next} = ${v};\n${rest} }`;
    case "flatMap":
      return `${call(v)} ${each(next, rest)}`;
    case "keyBy":
      return `${call(v)} const ${next} = [${result}, ${v}];\n${rest}`;
    case "keys":
    case "values":
      return `${pairCheck(v, label)} const ${next} = ${v}[${kind === "keys" ? 0 : 1}];\n${rest}`;
    case "mapValues":
      return `${pairCheck(v, label)} ${call(`${v}[1]`)} const ${next} = [${v}[0], ${result}];\n${rest}`;
    case "flatMapValues":
      return `${pairCheck(v, label)} ${call(`${v}[1]`)} ${each(`x${n}`, `const ${next} = [${v}[0], x${n}];\n${rest}`)}`;
  }
}

const refuse = {
  nonPair(record: unknown, label: string): never {
    throw nonPairError(record, label);
  },
  promise(promise: Promise<unknown>, label: string): never {
    promise.catch(() => {});
    throw new SpindleError(
      `The function of ${label} returned a promise. For asynchronous work use mapAsync or mapPartitions.`,
    );
  },
  unlessIterable(result: unknown, label: string): void {
    if (typeof (result as Iterable<unknown> | null | undefined)?.[Symbol.iterator] === "function") return;
    throw new SpindleError(
      `The function of ${label} must return an array or another iterable, but returned ${showValue(result)}. ` +
        "Return [] for no records.",
    );
  },
};

/** Runs the steps and the ending over some records. A generator for the endings that yield. */
export type Loop<R> = (records: Iterable<unknown>, state?: unknown) => R;

type LoopFactory = (steps: readonly Step[], target: unknown, user: string, poll: () => void) => Loop<unknown>;

const factories = new CodeCache<LoopFactory>(2000);

/** The text holds step kinds and numbers only, never anything of the user's. */
function generate(steps: readonly Step[], ending: Ending): LoopFactory {
  let body = endings[ending](`v${steps.length}`);
  for (let n = steps.length - 1; n >= 0; n--) body = stepCode(steps[n].kind, n, body);
  const source = `
    const isArray = Array.isArray;
    return (steps, target, user, poll) => {
      ${steps.map((_, n) => `const f${n} = steps[${n}].fn;`).join(" ")}
      return function${ending === "batches" || ending === "records" ? "*" : ""} fusedLoop(records, state) {
        let seen = 0, empty = state === noRecord;
        poll();
        for (const v0 of records) {
          if (++seen === 4096) { seen = 0; poll(); }
          ${body}
        }
        ${ending === "batches" ? "if (state.length > 0) yield state;" : "return state;"}
      };
    };`;
  return compileCode(source, { refuse, noRecord });
}

/**
 * One loop for a chain of steps. V8 inlines a call only where it has seen one function, so each chain of user
 * functions gets code of its own, and the same chain gets the same, already optimized, code in every task and job.
 */
export function fuse<R>(
  steps: readonly Step[],
  ending: Ending,
  target: unknown,
  user: string,
  poll: () => void,
): Loop<R> {
  const targetName = typeof target === "function" ? String(target) : (target as object | undefined)?.constructor?.name;
  const key = `${ending} ${targetName} ${user} ${steps.map((step) => `${step.kind} ${step.label} ${step.fn}`).join()}`;
  const factory = factories.get(key, () => generate(steps, ending));
  return factory(steps, target, user, poll) as Loop<R>;
}
