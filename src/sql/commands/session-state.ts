import { callSite, type RDD, reportQuery, type SparkContext } from "../../core/internal.js";
import type { AnalysisContext, SqlFunction } from "../analysis/context.js";
import { analyse } from "../analysis/index.js";
import { defaultDatabase } from "../catalog/definitions.js";
import type { Batch } from "../columns/batch.js";
import { cachedRelation, collect, type ExecutionContext, withBatches } from "../execution/index.js";
import { optimize } from "../optimizer/index.js";
import type { Plan } from "../plan/plan.js";
import type { Properties } from "../syntax/statement.js";
import type { Query } from "../syntax/tree.js";
import { type StructType, structType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import type { Value } from "../types/value.js";
import { type Lookup, namesContext, parsedFunction } from "./lookup.js";
import { type Names, noNames } from "./names.js";
import { defaultOf, isSqlSetting, SessionSettings } from "./settings.js";
import type { SharedState } from "./shared.js";

export interface Rows {
  readonly schema: StructType;
  readonly rows: readonly (readonly Value[])[];
}

/** Who asked for some work, and how to stop it. */
export interface Action {
  readonly label: string;
  readonly signal?: AbortSignal;
  /** The SQL, for the web UI. */
  readonly text?: string;
  readonly onProfile?: ExecutionContext["onProfile"];
}

/** To be called before any `await`, while the user's line is still on the stack. */
export function currentAction(options?: { readonly signal?: AbortSignal }, query?: Query): Action {
  const text = query?.origin && "text" in query.origin ? query.origin.text : undefined;
  const site = callSite();
  // At the SQL prompt, no line of a program is running.
  return { label: site.line > 0 ? site.label : "query", signal: options?.signal, text };
}

export function schemaOfPlan({ output }: Plan): StructType {
  return structType(
    output.map(({ name, type, nullable, metadata }) => ({ name, type, nullable, ...(metadata && { metadata }) })),
  );
}

const pinned = new WeakMap<Query, Partial<AnalysisContext>>();
const driverZone = defaultOf("spark.sql.session.timeZone") as string;

/** All that a session knows, and the way from a query to its rows. */
export class SessionState implements Lookup {
  readonly sc: SparkContext;
  readonly settings: SessionSettings;
  readonly storedFunctions = new Map<string, SqlFunction | null>();
  private ownNames = noNames(defaultDatabase);

  constructor(readonly shared: SharedState) {
    this.sc = shared.sc;
    this.settings = new SessionSettings(shared.settings);
  }

  get names(): Names {
    return { ...this.ownNames, globalViews: this.shared.globalViews };
  }

  changeNames({ globalViews, ...own }: Partial<Names>): void {
    this.ownNames = { ...this.ownNames, ...own };
    if (globalViews) this.shared.globalViews = globalViews;
  }

  dialect(overrides?: Properties): Dialect {
    const settings = Object.fromEntries(
      Object.entries({ ...this.settings.current, ...overrides }).filter(([name]) => isSqlSetting(name)),
    );
    return {
      ansi: settings["spark.sql.ansi.enabled"] !== "false",
      caseSensitive: settings["spark.sql.caseSensitive"] === "true",
      timeZone: settings["spark.sql.session.timeZone"] ?? driverZone,
      now: Date.now() * 1000,
      settings,
    };
  }

  /** Has the query keep the views, variables and database that the session has now. */
  pin(query: Query, names = this.names, changes?: Partial<AnalysisContext>): Query {
    const own = { ...query };
    pinned.set(own, { ...namesContext(this, names), ...changes });
    return own;
  }

  /** Fetches the stored functions that analysis asked for. False if there was none. */
  private async fetchFunctions(): Promise<boolean> {
    const wanted = [...this.storedFunctions].flatMap(([key, known]) => (known ? [] : [key]));
    let hasFound = false;
    for (const key of wanted) {
      const [database, name] = key.split(".");
      const found = (await (await this.shared.metastore()).functions(database)).find((each) => each.name === name);
      if (found) this.storedFunctions.set(key, parsedFunction(found));
      else this.storedFunctions.delete(key);
      hasFound ||= found !== undefined;
    }
    return hasFound;
  }

  private async prepareCache(query: Query, dialect: Dialect): Promise<void> {
    const { caches } = this.shared;
    const [plan, reads] = await caches.watch(() => this.analyse(query, dialect, query));
    const entry = caches.entries.get(query);
    if (!entry || entry.ready) return;
    const request = {
      sc: this.sc,
      description: "cached rows",
      schema: schemaOfPlan(plan),
      level: entry.level,
      dialect,
    };
    entry.ready = { reads, relation: cachedRelation({ ...request, plan: () => optimize(plan, dialect) }) };
  }

  /** Binding is synchronous, so stored functions and caches that it turns out to need are fetched for another round. */
  async analyse(query: Query, dialect = this.dialect(), uncached?: Query): Promise<Plan> {
    const { caches } = this.shared;
    for (;;) {
      const unready = new Set<Query>();
      const cached: AnalysisContext["cached"] = (part) => {
        const entry = part === uncached ? undefined : caches.entries.get(part);
        if (entry && !entry.ready) unready.add(part);
        for (const key of entry?.ready?.reads ?? []) caches.noteRead(key);
        return entry?.ready?.relation;
      };
      let plan: Plan;
      try {
        plan = await analyse(query, {
          ...namesContext(this, this.names),
          dialect,
          cached,
          contextOf: (part) => pinned.get(part),
        });
      } catch (error) {
        if (
          /ROUTINE|TABLE_VALUED_FUNCTION/.test((error as { errorClass?: string }).errorClass ?? "") &&
          (await this.fetchFunctions())
        )
          continue;
        throw error;
      }
      if (unready.size === 0) return plan;
      for (const part of unready) await this.prepareCache(part, dialect);
    }
  }

  async schema(query: Query): Promise<StructType> {
    return schemaOfPlan(await this.analyse(query));
  }

  /** Shows `work` as one query in the web UI. */
  report<T>(action: Action, work: (action: Action) => Promise<T>): Promise<T> {
    let profile: Parameters<NonNullable<Action["onProfile"]>>[0] | undefined;
    const onProfile: Action["onProfile"] = (operators) => {
      profile = operators;
    };
    const report = { name: action.label, text: action.text, operators: () => profile?.() ?? [] };
    return reportQuery(this.sc, report, () => work({ ...action, onProfile }));
  }

  context(action: Action, dialect: Dialect): ExecutionContext {
    return { sc: this.sc, dialect, ...action };
  }

  async collectPlan(plan: Plan, action: Action, dialect: Dialect): Promise<Rows> {
    return {
      schema: schemaOfPlan(plan),
      rows: await collect(await optimize(plan, dialect), this.context(action, dialect)),
    };
  }

  async collect(query: Query, action: Action, dialect = this.dialect()): Promise<Rows> {
    return this.collectPlan(await this.analyse(query, dialect), action, dialect);
  }

  async withBatches<T>(
    plan: Plan,
    action: Action,
    dialect: Dialect,
    use: (batches: RDD<Batch>) => Promise<T>,
  ): Promise<T> {
    return withBatches(await optimize(plan, dialect), this.context(action, dialect), use);
  }
}
