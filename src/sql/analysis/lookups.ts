import type { Relation } from "../plan/relation.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import { type AnalysisContext, overlay, type SqlFunction, type TableSource } from "./context.js";
import { fold, quoted, suggestion } from "./spelling.js";

type TableQuery = Query & { kind: "table" };
type Outcome<T> = { readonly value: T } | { readonly error: unknown };

interface Visit {
  readonly node: object;
  readonly lookups: Lookups;
  readonly commonTables: readonly string[];
}

async function settle<T>(ask: () => Promise<T>): Promise<Outcome<T>> {
  try {
    return { value: await ask() };
  } catch (error) {
    return { error };
  }
}

function unwrap<T>(outcome: Outcome<T> | undefined): T {
  if (!outcome) throw new Error("A part of the query was not looked up before it was bound.");
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

function keyOf({ name, options }: TableQuery): string {
  return JSON.stringify([name, options]);
}

const leafTerms = new Set(["literal", "typedLiteral", "name", "star", "regex"]);
const leafKeys = new Set(["origin", "type", "fn", "metadata", "options"]);

/**
 * All that a query needs from outside, fetched beforehand so that binding is synchronous. A failure is kept until
 * binding reaches it, so errors come in the order of the query.
 */
export class Lookups {
  private readonly tables = new Map<string, Outcome<TableSource>>();
  private readonly opened = new Map<Query, Outcome<Relation | Query>>();
  private readonly inner = new Map<object, Lookups>();
  private readonly functions = new Map<string, ReturnType<NonNullable<AnalysisContext["findFunction"]>>>();
  private readonly seen = new Set<object>();

  constructor(
    readonly context: AnalysisContext,
    private readonly viewsAround: readonly string[] = [],
  ) {}

  table(query: TableQuery): TableSource {
    return unwrap(this.tables.get(keyOf(query)));
  }

  source(query: Query & { kind: "source" }): Relation {
    return unwrap(this.opened.get(query)) as Relation;
  }

  expansion(query: Query & { kind: "deferred" }): Query {
    return unwrap(this.opened.get(query)) as Query;
  }

  userFunction(name: Name): ReturnType<NonNullable<AnalysisContext["findFunction"]>> {
    const key = name.join("\0");
    if (!this.functions.has(key)) this.functions.set(key, this.context.findFunction?.(name));
    return this.functions.get(key);
  }

  /** For a view's text, or for a query with a context of its own. */
  within(owner: TableSource | Query): Lookups {
    return this.inner.get(owner) ?? this;
  }

  /** Walks with a list, since a chain of DataFrames may be deeper than the stack. */
  async load(query: Query): Promise<void> {
    const waiting: Visit[] = [{ node: query, lookups: this, commonTables: [] }];
    for (let visit = waiting.pop(); visit; visit = waiting.pop()) {
      const fetching = visit.lookups.visit(visit, waiting);
      if (fetching) await fetching;
    }
  }

  private visit({ node, commonTables }: Visit, waiting: Visit[]): Promise<void> | undefined {
    const part = node as Query | Term;
    if (leafTerms.has(part.kind) || this.seen.has(node)) return;
    this.seen.add(node);
    const own = this.context.contextOf?.(part as Query);
    const lookups = own ? new Lookups(overlay(this.context, own), this.viewsAround) : this;
    if (own) this.inner.set(node, lookups);
    return lookups.enter(part, own ? [] : commonTables, waiting);
  }

  private enter(part: Query | Term, commonTables: readonly string[], waiting: Visit[]): Promise<void> | undefined {
    const { dialect } = this.context;
    const add = (node: object, visible = commonTables): unknown =>
      waiting.push({ node, lookups: this, commonTables: visible });
    switch (part.kind) {
      case "table":
        if (part.name.length === 1 && commonTables.includes(fold(part.name[0], dialect))) return;
        return this.tables.has(keyOf(part)) ? undefined : this.loadTable(part, waiting);
      case "source":
        return settle(() => part.open()).then((outcome) => void this.opened.set(part, outcome));
      case "deferred":
        return settle(() => part.expand()).then((outcome) => {
          this.opened.set(part, outcome);
          if ("value" in outcome) add(outcome.value);
        });
      case "with": {
        const names = part.tables.map(({ name }) => fold(name, dialect));
        for (const [index, { query }] of part.tables.entries()) {
          add(query, [...commonTables, ...names.slice(0, index + Number(part.recursive))]);
        }
        add(part.input, [...commonTables, ...names]);
        return;
      }
      case "parameter": {
        const term = this.context.parameter?.(part.key);
        if (term) add(term);
        return;
      }
      case "call": {
        const found = this.userFunction(part.name);
        if (found && "body" in found) add(found satisfies SqlFunction, []);
      }
    }
    for (const [key, child] of Object.entries(part).reverse()) {
      if (typeof child === "object" && child !== null && !leafKeys.has(key)) add(child);
    }
    return;
  }

  private async loadTable(query: TableQuery, waiting: Visit[]): Promise<void> {
    const outcome = await settle(() => this.findTable(query));
    this.tables.set(keyOf(query), outcome);
    if ("error" in outcome || outcome.value.kind !== "view") return;
    const view = outcome.value;
    const lookups = new Lookups(overlay(this.context, view.context ?? {}), [...this.viewsAround, quoted(view.name)]);
    this.inner.set(view, lookups);
    waiting.push({ node: view.query, lookups, commonTables: [] });
  }

  private async findTable({ name, options }: TableQuery): Promise<TableSource> {
    const found = await this.context.findTable(name, options);
    if (!found) {
      const near = suggestion(name[name.length - 1], (await this.context.tableNames?.(name)) ?? []);
      throw new SqlError("TABLE_OR_VIEW_NOT_FOUND", `There is no table or view named ${quoted(name)}.${near}`);
    }
    // A name may recur, since a DataFrame keeps the view that it was made from. So only the depth shows a cycle.
    const deepest = Number(this.context.dialect.settings["spark.sql.view.maxNestedViewDepth"] ?? 100);
    if (found.kind === "view" && this.viewsAround.length >= deepest) {
      throw new SqlError(
        "VIEW_EXCEED_MAX_NESTED_DEPTH",
        `The view ${quoted(name)} is defined by itself, or lies below more than ${deepest} views. Raise spark.sql.view.maxNestedViewDepth if that is meant.`,
      );
    }
    return found;
  }
}
