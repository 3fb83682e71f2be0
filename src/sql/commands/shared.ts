import { type SparkContext, sessionOf } from "../../core/internal.js";
import { Folders } from "../catalog/folders.js";
import type { Metastore } from "../catalog/metastore.js";
import { openMetastore } from "../catalog/open.js";
import type { Properties } from "../syntax/statement.js";
import { Caches } from "./caches.js";
import type { TemporaryView } from "./names.js";
import { checkedValue } from "./settings.js";

/** What all sessions of one context have in common. */
export class SharedState {
  private static readonly known = new WeakMap<SparkContext, SharedState>();

  readonly caches = new Caches();
  readonly folders: Folders;
  globalViews: ReadonlyMap<string, TemporaryView> = new Map();
  private opening: Promise<Metastore> | undefined;

  private constructor(
    readonly sc: SparkContext,
    /** What each session starts from. */
    readonly settings: Properties,
  ) {
    this.folders = new Folders(sessionOf(sc).driver.fileSystems);
  }

  /** `settings` count only for a context's first session. */
  static of(sc: SparkContext, settings: Properties = {}): SharedState {
    let shared = SharedState.known.get(sc);
    if (!shared) {
      const given = [...sc.getConf().getAll(), ...Object.entries(settings)];
      shared = new SharedState(sc, Object.fromEntries(given.map(([name, value]) => [name, checkedValue(name, value)])));
      SharedState.known.set(sc, shared);
    }
    return shared;
  }

  /** Opened at first use, so that a program without tables needs none. */
  metastore(): Promise<Metastore> {
    this.opening ??= openMetastore(this.sc, this.settings, this.folders).catch((error) => {
      this.opening = undefined;
      throw error;
    });
    return this.opening;
  }
}
