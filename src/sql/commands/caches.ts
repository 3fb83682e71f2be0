import type { StorageLevel } from "../../core/internal.js";
import type { Relation } from "../plan/relation.js";
import type { Query } from "../syntax/tree.js";

export type CachedRelation = Relation & { unpersist(): unknown };

export interface CacheEntry {
  readonly level: StorageLevel;
  /** Set once a query has needed it. */
  ready?: { readonly relation: CachedRelation; readonly reads: ReadonlySet<string> };
}

/** The cached queries and tables of a context. Tables and views are known by keys such as `db.table`. */
export class Caches {
  readonly entries = new Map<Query, CacheEntry>();
  /** The query that stands for each cached table or view. */
  readonly named = new Map<string, Query>();
  private readonly watchers = new Set<Set<string>>();

  add(query: Query, level: StorageLevel): void {
    if (!this.entries.has(query)) this.entries.set(query, { level });
  }

  remove(query: Query): void {
    this.entries.get(query)?.ready?.relation.unpersist();
    this.entries.delete(query);
  }

  removeNamed(key: string): void {
    const query = this.named.get(key);
    if (query) this.remove(query);
    this.named.delete(key);
  }

  clear(): void {
    for (const query of [...this.entries.keys()]) this.remove(query);
    this.named.clear();
  }

  noteRead(key: string): void {
    for (const reads of this.watchers) reads.add(key);
  }

  /** Also gives the keys that were read meanwhile. Other queries may add some, which costs only a needless refresh. */
  async watch<T>(work: () => Promise<T>): Promise<[result: T, reads: ReadonlySet<string>]> {
    const reads = new Set<string>();
    this.watchers.add(reads);
    try {
      return [await work(), reads];
    } finally {
      this.watchers.delete(reads);
    }
  }

  /** Whatever was computed from this table or view is computed again at its next use. Without a key, everything is. */
  refresh(key?: string): void {
    for (const entry of this.entries.values()) {
      if (key !== undefined && !entry.ready?.reads.has(key)) continue;
      entry.ready?.relation.unpersist();
      entry.ready = undefined;
    }
  }
}
