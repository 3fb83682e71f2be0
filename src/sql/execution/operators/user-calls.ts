import type { Chunk } from "../../columns/chunk.js";
import { vectorOf } from "../../columns/values.js";
import { type View, valuesIn, whole } from "../../columns/view.js";
import type { Column, UserCall } from "../../plan/expression.js";
import { fromUser, toUser } from "../../types/rows.js";
import type { Value } from "../../types/value.js";
import type { Runtime } from "./operator.js";
import { projection } from "./row-wise.js";

/** Adds a column with the results of an asynchronous function. */
export interface AwaitStep {
  readonly kind: "await";
  readonly columns: readonly Column[];
  readonly call: UserCall;
  readonly concurrency: number;
}

export function awaiting(
  { columns, call, concurrency }: AwaitStep,
  runtime: Runtime,
): (chunk: Chunk) => Promise<Chunk> {
  const argsOf = projection(call.args, columns, runtime);
  const outward = call.args.map(({ type }) => toUser(type, call.dialect));
  const inward = fromUser(call.type, call.dialect);
  const run = call.fn.run as (...args: unknown[]) => unknown;
  const resultsFor = async (chunk: Chunk): Promise<View> => {
    const args = argsOf(chunk).views.map((view, at) => valuesIn(view, call.args[at].type, chunk.length));
    const wanted = call.isGuarded ? args.pop() : undefined;
    const results = new Array<Value>(chunk.length).fill(null);
    const failures: unknown[] = [];
    let next = 0;
    const work = async (): Promise<void> => {
      while (next < chunk.length && failures.length === 0) {
        const row = next++;
        if (wanted && !wanted[row]) continue;
        runtime.poll();
        results[row] = inward(await run(...args.map((values, at) => outward[at](values[row]))));
      }
    };
    // Every call under way ends before the task does.
    const workers = Math.min(concurrency, chunk.length);
    await Promise.all(Array.from({ length: workers }, () => work().catch((error) => failures.push(error))));
    if (failures.length > 0) throw failures[0];
    return whole(vectorOf(results, call.type));
  };
  return async (chunk) => chunk.beside([await resultsFor(chunk)]);
}
