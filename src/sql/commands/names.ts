import type { SqlFunction } from "../analysis/context.js";
import { catalogName, type ObjectName, type View } from "../catalog/definitions.js";
import type { UserFunction } from "../plan/expression.js";
import type { Written } from "../syntax/statement.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import type { DataType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import type { Value } from "../types/value.js";

export const globalDatabase = "global_temp";

export interface TemporaryView {
  /** As it was written. */
  readonly name: string;
  readonly query: Query;
  /** For a view made by SQL, whose names are looked up afresh at each use. */
  readonly definition?: View;
  /** The query under which CACHE TABLE cached it. */
  cache?: Query;
}

export interface Variable {
  readonly type: DataType;
  readonly value: Value;
  readonly default?: Written<Term>;
}

/** What names mean in a session at one moment. A DataFrame keeps the one that it was made with. Keys are in lower case. */
export interface Names {
  readonly database: string;
  readonly views: ReadonlyMap<string, TemporaryView>;
  readonly globalViews: ReadonlyMap<string, TemporaryView>;
  readonly functions: ReadonlyMap<string, UserFunction | SqlFunction>;
  readonly variables: ReadonlyMap<string, Variable>;
  /** Set while checking text that is to be stored, which must name nothing temporary. */
  readonly refusesTemporary?: boolean;
}

export function noNames(database: string): Names {
  return { database, views: new Map(), globalViews: new Map(), functions: new Map(), variables: new Map() };
}

/** A copy in which `key` has this value, or none. */
export function withEntry<V>(map: ReadonlyMap<string, V>, key: string, value: V | undefined): Map<string, V> {
  const copy = new Map(map);
  if (value === undefined) copy.delete(key);
  else copy.set(key, value);
  return copy;
}

function lowered(name: Name): string[] {
  return name.map((part) => part.toLowerCase());
}

/** The key of a name that may be a session's own: `x`, `session.x` or `system.session.x`. */
export function sessionKey(name: Name): string | undefined {
  const parts = lowered(name);
  return ["", "session", "system.session"].includes(parts.slice(0, -1).join(".")) ? parts.at(-1) : undefined;
}

export function temporaryView(
  names: Names,
  name: Name,
): { view: TemporaryView; isGlobal: boolean; key: string } | undefined {
  const isGlobal = name.length === 2 && name[0].toLowerCase() === globalDatabase;
  const key = isGlobal ? name[1].toLowerCase() : sessionKey(name);
  const view = key === undefined ? undefined : (isGlobal ? names.globalViews : names.views).get(key);
  return view && { view, isGlobal, key: key as string };
}

export function databaseName(name: Name): string {
  const parts = lowered(name);
  if (parts.length > 1 && parts[0] === catalogName) parts.shift();
  if (parts.length === 1) return parts[0];
  throw new SqlError(
    "REQUIRES_SINGLE_PART_NAMESPACE",
    `${name.join(".")} has too many parts for a database of ${catalogName}.`,
  );
}

export function objectName({ database }: Names, name: Name): ObjectName {
  const last = (name.at(-1) as string).toLowerCase();
  return { database: name.length === 1 ? database : databaseName(name.slice(0, -1)), name: last };
}

/** A stored name also names a folder. */
export function checkStorable(name: string): void {
  if (/^\w+$/.test(name) && name !== "_catalog") return;
  throw new SqlError(
    "INVALID_SCHEMA_OR_RELATION_NAME",
    `\`${name}\` is not a valid name. Use letters, digits and underscores.`,
  );
}

/** The patterns of SHOW, where `*` is any text and `|` separates choices. */
export function matching(names: readonly string[], pattern: string | undefined): string[] {
  const tests = (pattern ?? "*").split("|").map((choice) => {
    const pieces = choice
      .trim()
      .split(/\*+/)
      .map((piece) => piece.replace(/[^\w.]/g, "\\$&"));
    return new RegExp(`^${pieces.join(".*")}$`, "i");
  });
  return names.filter((name) => tests.some((test) => test.test(name))).sort();
}
