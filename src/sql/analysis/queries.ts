import type { Query } from "../syntax/tree.js";
import { withOrigin } from "../types/errors.js";
import { oneRow } from "./clauses.js";
import { bindDrop, bindDropDuplicates, bindRename, bindWithColumns } from "./columns.js";
import { enterWith } from "./common-tables.js";
import { qualified, renamed } from "./conforming.js";
import { bindJoin, bindLateralView, broadcastNames } from "./joins.js";
import { applyPartitionHint, bindFilter, bindLimit, bindRepartition, bindSample, bindSort } from "./ordering.js";
import { bindPipedSelect, bindPipedSet, sealed } from "./pipes.js";
import { bindPivot, bindUnpivot } from "./pivots.js";
import { copyOf, type Environment, movedTo, type Table } from "./scope.js";
import { bindSelect } from "./select.js";
import { bindSetOperation } from "./set-operations.js";
import { bindTable, bindTableFunction, bindValues, relationTable, scanOf } from "./tables.js";

/** The query that must be bound first, and what it sees. */
function firstInput(query: Query, env: Environment): [Query | undefined, Environment] {
  switch (query.kind) {
    case "select":
      return [query.from, query.hints?.length ? { ...env, broadcastNames: broadcastNames(query.hints, env) } : env];
    case "with":
      return [query.input, enterWith(query, env)];
    case "deferred":
      return [env.lookups.expansion(query), env];
    case "join":
    case "setOperation":
      return [query.left, env];
    default:
      return ["input" in query ? query.input : undefined, env];
  }
}

function bindStep(query: Query, input: Table, env: Environment): Table {
  switch (query.kind) {
    case "select": {
      const selected = (query.pipe ? bindPipedSelect : bindSelect)(query, input, env);
      return (query.hints ?? []).reduceRight((table, hint) => applyPartitionHint(hint, table, env), selected);
    }
    case "table":
      return bindTable(query, env);
    case "source":
      return relationTable(env.lookups.source(query));
    case "values":
      return bindValues(query, env);
    case "tableFunction":
      return bindTableFunction(query, env);
    case "with":
    case "deferred":
      return input;
    case "alias": {
      const errorClass =
        query.input.kind === "tableFunction"
          ? "NUM_TABLE_VALUE_ALIASES_MISMATCH"
          : query.input.kind === "values"
            ? "INVALID_INLINE_TABLE.NUM_COLUMNS_MISMATCH"
            : undefined;
      return qualified(query.columns?.length ? renamed(input, query.columns, errorClass) : input, [query.name]);
    }
    case "toDF":
      return renamed(input, query.names);
    case "filter":
      return bindFilter(query, query.pipe ? sealed(input) : input, env);
    case "join":
      return bindJoin(query, input, env);
    case "lateralView":
      return bindLateralView(query, input, env);
    case "setOperation":
      return bindSetOperation(query, input, env);
    case "sort":
      return bindSort(query, input, env);
    case "limit":
      return bindLimit(query, input, env);
    case "repartition":
      return bindRepartition(query, input, env);
    case "sample":
      return bindSample(query, input);
    case "hint":
      return applyPartitionHint(query.hint, input, env);
    case "pivot":
      return bindPivot(query, input, env);
    case "unpivot":
      return bindUnpivot(query, input, env);
    case "withColumns":
      return (query.pipe ? bindPipedSet : bindWithColumns)(query, input, env);
    case "rename":
      return bindRename(query, input, env);
    case "drop":
      return bindDrop(query, input, env);
    case "dropDuplicates":
      return bindDropDuplicates(query, input, env);
  }
}

function withOwnContext(query: Query, env: Environment): Environment {
  const lookups = env.lookups.within(query);
  return lookups === env.lookups ? env : { ...env, lookups, dialect: lookups.context.dialect, commonTables: undefined };
}

/** Goes down and up a chain of steps in a loop, since a program can make one that is deeper than the stack. */
export function bindQuery(top: Query, outside: Environment): Table {
  const chain: [Query, Environment][] = [];
  let current = top;
  try {
    for (
      let [next, env]: [Query | undefined, Environment] = [top, outside];
      next;
      [next, env] = firstInput(next, env)
    ) {
      current = next;
      env = withOwnContext(next, env);
      chain.push([next, env]);
    }
    let table = oneRow();
    for (const [query, env] of chain.reverse()) {
      current = query;
      table = bindStep(query, table, env);
      const cache = env.lookups.context.cached?.(query);
      if (cache) table = movedTo(scanOf(cache, table.attributes.map(copyOf)), table.attributes);
      if (!env.instances.has(query)) env.instances.set(query, []);
      env.instances.get(query)?.push({ attributes: table.attributes, hidden: table.hidden });
    }
    return table;
  } catch (error) {
    throw withOrigin(error, current.origin);
  }
}
