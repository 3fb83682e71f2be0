import type { UserFunction } from "../plan/expression.js";
import type { Relation } from "../plan/relation.js";
import type { SchemaBinding } from "../syntax/statement.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import type { DataType, StructType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";

/** What a name in FROM stands for. `name` qualifies its columns: `["spark_catalog", "default", "t"]`, or `["v"]`. */
export type TableSource =
  | { readonly kind: "relation"; readonly name: Name; readonly relation: Relation }
  | {
      readonly kind: "view";
      readonly name: Name;
      readonly query: Query;
      /** Renames the query's columns, by place. */
      readonly columns?: Name;
      /** The view's stored schema. The query's columns are renamed and cast to it, by place. */
      readonly schema?: StructType;
      /** With `schema`: the query's own name for each column, by which it is found if the query has changed shape. */
      readonly queryColumns?: Name;
      /** With `schema`: `BINDING` allows only casts that lose nothing, and `TYPE EVOLUTION` casts nothing. */
      readonly binding?: SchemaBinding;
      /** Changes what the view's own text sees, such as the current database and the settings that it was made with. */
      readonly context?: Partial<AnalysisContext>;
    };

/** From `CREATE FUNCTION ... RETURN`. The body of a table function is a query, and `returns` its columns. */
export interface SqlFunction {
  /** In full, for the names of columns. */
  readonly name?: Name;
  readonly parameters: readonly { readonly name: string; readonly type: DataType; readonly default?: Term }[];
  readonly returns?: DataType;
  /** Those that held when it was made, under which its body goes on being read. */
  readonly settings?: Dialect["settings"];
  readonly body: { readonly term: Term } | { readonly table: Query };
}

/** What the analyser needs of a session. */
export interface AnalysisContext {
  readonly dialect: Dialect;
  /** Gives `undefined` if there is no such table or view. */
  findTable(name: Name, options?: Readonly<Record<string, string>>): Promise<TableSource | undefined>;
  /** For suggestions, once `name` has not been found. */
  tableNames?(name: Name): Promise<readonly string[]>;
  /** Registered functions, which come before built-in ones. */
  findFunction?(name: Name): UserFunction | SqlFunction | undefined;
  functionNames?(): readonly string[];
  /** The value of `:key`, or of the `?` with this number. */
  parameter?(key: string | number): Term | undefined;
  /** The value of a session variable, which is tried when no column has the name. */
  variable?(name: Name): Term | undefined;
  /** The cache of a DataFrame's query, if it has one. Its columns are the query's, by place. */
  cached?(query: Query): Relation | undefined;
  /** What holds for this query and all below it, such as a DataFrame's parameters and the views that it was made with. */
  contextOf?(query: Query): Partial<AnalysisContext> | undefined;
}

export function overlay(base: AnalysisContext, over: Partial<AnalysisContext>): AnalysisContext {
  return {
    dialect: over.dialect ?? base.dialect,
    findTable: over.findTable?.bind(over) ?? base.findTable.bind(base),
    tableNames: over.tableNames?.bind(over) ?? base.tableNames?.bind(base),
    findFunction: over.findFunction?.bind(over) ?? base.findFunction?.bind(base),
    functionNames: over.functionNames?.bind(over) ?? base.functionNames?.bind(base),
    parameter: over.parameter?.bind(over) ?? base.parameter?.bind(base),
    variable: over.variable?.bind(over) ?? base.variable?.bind(base),
    cached: over.cached?.bind(over) ?? base.cached?.bind(base),
    contextOf: over.contextOf?.bind(over) ?? base.contextOf?.bind(base),
  };
}
