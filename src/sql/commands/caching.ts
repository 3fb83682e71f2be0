import { StorageLevel } from "../../core/internal.js";
import { call, selectFrom } from "../syntax/build.js";
import type { Name, Query } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import { findStored, noSuchTable, requireStored } from "./finding.js";
import { findTable, keyOf } from "./lookup.js";
import { objectName, temporaryView } from "./names.js";
import type { Handlers } from "./results.js";
import type { SessionState } from "./session-state.js";
import { viewCommands } from "./views.js";

export const defaultLevel: StorageLevel = StorageLevel.MEMORY_AND_DISK;

/** The query that a table or view is cached under, if it is. */
export function cacheOf(state: SessionState, name: Name): Query | undefined {
  const { caches } = state.shared;
  const view = temporaryView(state.names, name)?.view;
  const query = view ? (view.cache ?? view.query) : caches.named.get(keyOf(objectName(state.names, name)));
  return query && caches.entries.has(query) ? query : undefined;
}

export async function cacheTable(state: SessionState, name: Name, level: StorageLevel): Promise<void> {
  const { names, shared } = state;
  const view = temporaryView(names, name)?.view;
  const key = view ? "" : keyOf(await requireStored(state, name));
  if (cacheOf(state, name)) return;
  const ownQuery = (): Query =>
    state.pin({ kind: "table", name }, names, {
      findTable: (asked, options) => findTable(state, names, asked, options, key),
    });
  const query = view && !view.definition ? view.query : ownQuery();
  if (view) view.cache = query;
  else shared.caches.named.set(key, query);
  shared.caches.add(query, level);
}

function levelNamed(name: string | undefined): StorageLevel {
  const level =
    name === undefined ? defaultLevel : (StorageLevel as unknown as Record<string, unknown>)[name.toUpperCase()];
  if (level instanceof StorageLevel) return level;
  throw new SqlError("INVALID_STORAGE_LEVEL", `${name} is not a storage level, as MEMORY_ONLY and DISK_ONLY are.`);
}

export const cacheCommands: Handlers<"cache" | "uncache" | "clearCache" | "refresh"> = {
  async cache(state, { name, lazy, options, query }, action) {
    const level = levelNamed(options?.storageLevel);
    if (query)
      await viewCommands.createView(
        state,
        { kind: "createView", name, query, scope: "temporary", ifExists: "fail" },
        action,
      );
    await cacheTable(state, name, level);
    if (!lazy) await state.collect(selectFrom({ kind: "table", name }, [call("count", [{ kind: "star" }])]), action);
  },

  async uncache(state, { name, ifExists }) {
    const isTemporary = temporaryView(state.names, name) !== undefined;
    if (!isTemporary && !ifExists && !(await findStored(state, name))) throw noSuchTable(name);
    const query = cacheOf(state, name);
    if (query) state.shared.caches.remove(query);
    if (!isTemporary) state.shared.caches.removeNamed(keyOf(objectName(state.names, name)));
  },

  async clearCache(state) {
    state.shared.caches.clear();
  },

  async refresh(state, { name }) {
    state.storedFunctions.clear();
    const isStored = name && !temporaryView(state.names, name);
    state.shared.caches.refresh(isStored ? keyOf(await requireStored(state, name)) : undefined);
  },
};
