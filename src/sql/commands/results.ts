import type { StatementKind, StatementOf } from "../syntax/statement.js";
import type { Query } from "../syntax/tree.js";
import { booleanType, stringType, structType } from "../types/data-type.js";
import type { Action, Rows, SessionState } from "./session-state.js";

/** A command gives rows, a query for the caller to run, or nothing. */
export type Outcome = Rows | Query | undefined;

export type Handlers<K extends StatementKind> = {
  readonly [Kind in K]: (
    state: SessionState,
    statement: StatementOf<Kind>,
    action: Action,
  ) => Promise<Outcome> | Promise<void>;
};

/** Every column holds text, except that one whose name starts with `is` holds booleans. */
export function rowsOf(columns: readonly string[], rows: Rows["rows"]): Rows {
  const fields = columns.map((name, at) => ({
    name,
    type: /^is[A-Z]/.test(name) ? booleanType : stringType,
    nullable: rows.some((row) => row[at] === null),
  }));
  return { schema: structType(fields), rows };
}

export function listOf(column: string, items: readonly string[]): Rows {
  return rowsOf(
    [column],
    items.map((item) => [item]),
  );
}
