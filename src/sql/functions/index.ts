import type { Expr } from "../plan/expression.js";
import { notSupported, SqlError, withOrigin } from "../types/errors.js";
import { bindDefinition, kindOfDefinition } from "./binding/bind.js";
import type { Definition, Run } from "./binding/family.js";
import type { Binder } from "./binding/site.js";
import { converterOf } from "./casts/index.js";
import { compile } from "./compile.js";
import type { FunctionLibrary } from "./definition.js";
import { orNull } from "./errors.js";
import { families } from "./families.js";
import { isLacking } from "./lacking.js";
import { userAggregateName, userAggregatorOf } from "./user-aggregate.js";

interface Entry {
  readonly name: string;
  readonly definition: Definition;
}

let entries: ReadonlyMap<string, Entry> | undefined;

function allEntries(): ReadonlyMap<string, Entry> {
  entries ??= new Map(
    Object.values(families)
      .flat()
      .flatMap((family) => Object.entries(family))
      .flatMap(([key, definition]) => key.split(" ").map((alias, _, [name]) => [alias, { name, definition }])),
  );
  return entries;
}

function entryOf(name: string): Entry {
  const entry = allEntries().get(name);
  if (entry) return entry;
  throw isLacking(name)
    ? notSupported(`the function ${name}`)
    : new SqlError("UNRESOLVED_ROUTINE", `There is no function ${name}.`);
}

export function definitionOf(name: string): Definition {
  return entryOf(name).definition;
}

function partOf<K extends "aggregate" | "generate">(name: string, part: K): NonNullable<Definition[K]> {
  const found = entryOf(name).definition[part];
  if (!found) throw new Error(`The function ${name} cannot ${part}.`);
  return found;
}

const binder: Binder = {
  scalar: (usage) => (functionLibrary.bind(usage) as { expr: Expr }).expr,
  constantOf: (expr) =>
    compile(expr, { library: functionLibrary, context: { partitionId: 0 }, readers: new Map() })([]),
};

export const functionLibrary: FunctionLibrary = {
  kindOf(name) {
    const entry = allEntries().get(name);
    // What we lack counts as known, so that binding refuses it by name.
    return entry ? kindOfDefinition(entry.definition) : isLacking(name) ? "scalar" : undefined;
  },
  names: () => [...allEntries().keys()].filter((name) => !name.startsWith("$")),
  bind(usage) {
    try {
      const { name, definition } = entryOf(usage.name);
      return bindDefinition(name, definition, usage, binder);
    } catch (error) {
      throw withOrigin(error, usage.origin);
    }
  },
  kernelOf(call, context) {
    if (call.name === "$try") {
      const kernel = functionLibrary.kernelOf({ ...call, ...(call.options as object) }, context);
      return { ...kernel, run: orNull(kernel.run) };
    }
    const { run, make, takesNulls } = entryOf(call.name).definition;
    return { run: (run ?? make?.(call, context)) as Run, takesNulls };
  },
  converterOf,
  aggregatorOf: (call) =>
    call.name === userAggregateName ? userAggregatorOf(call) : partOf(call.name, "aggregate")(call),
  generatorOf: (call) => partOf(call.name, "generate")(call),
};
