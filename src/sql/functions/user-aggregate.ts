import type { Invocation, UserAggregator } from "../plan/expression.js";
import { fromUser, toUser } from "../types/rows.js";
import type { Value } from "../types/value.js";
import type { Aggregator } from "./definition.js";

/** The name of an invocation whose `options` hold a program's own aggregator. */
export const userAggregateName = "$user";

export function userAggregatorOf({ options, args, type, dialect }: Invocation): Aggregator {
  const { zero, reduce, merge, finish } = options as UserAggregator;
  const converters = args.map((arg) => toUser(arg.type, dialect));
  const toValue = fromUser(type, dialect);
  return {
    create: zero,
    add: (state, ...values: Value[]) =>
      reduce(state as never, ...(values.map((value, at) => converters[at](value)) as never[])),
    merge: merge as Aggregator["merge"],
    finish: (state) => toValue(finish ? finish(state as never) : state),
  };
}
