import type { Invocation } from "../../plan/expression.js";
import { arrayType, type DataType, isFloating } from "../../types/data-type.js";
import { comparatorOf, type Key, keyOf, someType } from "../../types/order.js";
import type { Value } from "../../types/value.js";
import type { Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { elementOf } from "../collections/arrays.js";
import type { Aggregator } from "../definition.js";
import { fail } from "../errors.js";

// Aggregates that keep every value, or every distinct one.

function append<T>(items: T[], more: readonly T[]): T[] {
  for (const item of more) items.push(item);
  return items;
}

/** With each value, how often it came. */
export type Tally = Map<Key, { readonly value: Value; count: number }>;

export function tallying(type: DataType, finish: (tally: Tally) => Value): Aggregator<Tally> {
  const identify = keyOf(type);
  const count = (tally: Tally, value: Value, times: number): Tally => {
    const entry = tally.get(identify(value));
    if (entry) entry.count += times;
    else tally.set(identify(value), { value, count: times });
    return tally;
  };
  return {
    create: () => new Map(),
    add: (tally, value: Value, times: number = 1) => (value === null || !times ? tally : count(tally, value, times)),
    merge: (tally, later) => [...later.values()].reduce((all, entry) => count(all, entry.value, entry.count), tally),
    finish,
  };
}

function valuesOf(tally: Tally): Value[] {
  return Array.from(tally.values(), ({ value }) => value);
}

function setType(site: Site, element: DataType): DataType {
  return someType(element, ({ kind }) => kind === "map")
    ? site.mismatch("UNSUPPORTED_INPUT_TYPE", "maps cannot be compared")
    : arrayType(element, false);
}

/** The one key of WITHIN GROUP, which becomes the first argument. Gives whether it ascends. */
export function takeWithinGroup(site: Site, isNamedBackwards = false): boolean {
  const keys = site.usage.withinGroup ?? [];
  const refuse = (subclass: string, why: string): never =>
    fail(`INVALID_WITHIN_GROUP_EXPRESSION.${subclass}`, `${site.name} ${why}.`);
  if (site.distinct) refuse("DISTINCT_UNSUPPORTED", "cannot take both DISTINCT and WITHIN GROUP");
  if (keys.length === 0) refuse("WITHIN_GROUP_MISSING", "needs WITHIN GROUP (ORDER BY ...)");
  if (keys.length > 1) refuse("WRONG_NUM_ORDERINGS", "sorts by one expression");
  site.label = `${site.printed()} WITHIN GROUP (ORDER BY ${keys[0].name}${keys[0].ascending === isNamedBackwards ? " DESC" : ""})`;
  site.args.unshift(keys[0].expr);
  site.names.unshift(keys[0].name);
  return keys[0].ascending;
}

/** `options` is 1 to break ties by the least value, and -1 by the greatest. */
function modeType(site: Site): DataType {
  if (site.args.length === 0 || site.distinct) site.options = takeWithinGroup(site, true) ? 1 : -1;
  else if (site.usage.withinGroup?.length)
    fail("INVALID_WITHIN_GROUP_EXPRESSION.WRONG_NUM_ORDERINGS", "mode takes an argument or WITHIN GROUP, not both.");
  else if (site.args.length === 2 && site.present(1)) {
    site.options = 1;
    site.label = `mode() WITHIN GROUP (ORDER BY ${site.names[0]} DESC)`;
  }
  site.args.length = site.names.length = 1;
  return site.types[0];
}

function modeOf({ type, options = 0 }: Invocation): Aggregator<Tally> {
  const compare = comparatorOf(type);
  return tallying(type, (tally) => {
    let best = { value: null as Value, count: 0 };
    for (const entry of tally.values())
      if ((entry.count - best.count || (options as number) * compare(best.value, entry.value)) > 0) best = entry;
    return best.value;
  });
}

interface ListOptions {
  readonly separator: Value;
  readonly orders: readonly { readonly ascending: boolean; readonly nullsFirst: boolean }[];
  readonly isDistinct: boolean;
}

function listType(site: Site): DataType {
  const [value] = site.args;
  const keys = site.usage.withinGroup ?? [];
  if (site.types[1].kind !== "void" && site.types[1].kind !== value.type.kind)
    site.mismatch("DATA_DIFF_TYPES", "a string and a binary value cannot be mixed");
  const isOwn = ({ name }: { name: string }): boolean =>
    [name, `CAST(${name} AS STRING)`].includes(site.usage.argNames[0]);
  if (
    site.distinct &&
    keys.some((key) => isOwn(key) && (isFloating(key.expr.type) || key.expr.type.kind === "timestamp"))
  ) {
    fail(
      "INVALID_WITHIN_GROUP_EXPRESSION.MISMATCH_WITH_DISTINCT_INPUT_UNSAFE_CAST",
      "These values can differ and yet have the same text. Sort by the text.",
    );
  }
  if (site.distinct && !keys.every(isOwn)) {
    fail(
      "INVALID_WITHIN_GROUP_EXPRESSION.MISMATCH_WITH_DISTINCT_INPUT",
      `With DISTINCT, ${site.name} can sort only by its own argument.`,
    );
  }
  const orders = keys.map(
    ({ name, ascending, nullsFirst }) => `${name} ${ascending ? "ASC" : "DESC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`,
  );
  site.label =
    keys.length > 0 ? `${site.printed("listagg")} WITHIN GROUP (ORDER BY ${orders.join(", ")})` : site.printed();
  site.options = {
    separator: site.constant(1),
    orders: keys.map(({ ascending, nullsFirst }) => ({ ascending, nullsFirst })),
    isDistinct: Boolean(site.distinct),
  };
  site.distinct = false;
  site.args = [value, ...keys.map(({ expr }) => expr)];
  return value.type;
}

function listOf({ type, args, options }: Invocation): Aggregator<Value[][]> {
  const { separator, orders, isDistinct } = options as ListOptions;
  const comparators = args.slice(1).map((key) => comparatorOf(key.type));
  const identify = keyOf(type);
  const compareRows = (a: Value[], b: Value[]): number => {
    for (const [place, { ascending, nullsFirst }] of orders.entries()) {
      const order = comparators[place](a[place + 1], b[place + 1]);
      if (order !== 0)
        return (a[place + 1] === null || b[place + 1] === null ? nullsFirst : ascending) ? order : -order;
    }
    return 0;
  };
  return {
    create: () => [],
    add: (rows, ...row: Value[]) => (row[0] === null ? rows : append(rows, [row])),
    merge: append,
    finish(rows) {
      const all = rows.toSorted(compareRows).map(([value]) => value);
      const parts = isDistinct ? [...new Map(all.map((value) => [identify(value), value])).values()] : all;
      if (parts.length === 0) return null;
      if (type.kind === "string") return parts.join((separator as string | null) ?? "");
      return Buffer.concat(
        parts.flatMap((part, place) => (place > 0 && separator ? [separator, part] : [part])) as Uint8Array[],
      );
    },
  };
}

export const listAggregates: Family = {
  "collect_list array_agg": {
    doc: "The values that are not null, as an array.",
    takes: "value: any",
    label: "collect_list",
    nulls: "never",
    gives: ({ types }) => arrayType(types[0], false),
    aggregate: (): Aggregator<Value[]> => ({
      create: () => [],
      add: (items, value: Value) => (value === null ? items : append(items, [value])),
      merge: append,
      finish: (items) => [...items],
    }),
  },
  collect_set: {
    doc: "The distinct values that are not null, as an array in no set order.",
    takes: "value: any",
    nulls: "never",
    gives: (site) => setType(site, site.types[0]),
    aggregate: ({ args }) => tallying(args[0].type, valuesOf),
  },
  collect_union: {
    doc: "The distinct elements of all the arrays, in no set order.",
    takes: "array: array",
    nulls: "never",
    gives: (site) => setType(site, elementOf(site.types[0])),
    aggregate({ type }): Aggregator<Tally> {
      const each = tallying(elementOf(type), valuesOf);
      return {
        ...each,
        add: (tally, items: never[] | null) => (items ?? []).reduce((all, item) => each.add(all, item), tally),
      };
    },
  },
  "listagg string_agg": {
    doc: "Joins the values that are not null, in the order of `WITHIN GROUP (ORDER BY …)` if there is one.",
    takes: "value: string|binary, separator: string|binary|void const = null",
    clause: "withinGroup",
    gives: listType,
    aggregate: listOf,
  },
  mode: {
    doc: "The most frequent value. With `deterministic`, the least of several such.",
    takes: "value?: any, deterministic?: boolean const",
    clause: "withinGroup",
    gives: modeType,
    aggregate: modeOf,
  },
};
