import { SpindleError } from "../../../core/internal.js";
import { findField } from "../../commands/finding.js";
import { canStore } from "../../functions/coercion.js";
import { nameTerm, nullTerm } from "../../syntax/build.js";
import { parseTerm } from "../../syntax/parser/index.js";
import type { Term } from "../../syntax/tree.js";
import { typeName } from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import { Column, termOf } from "../column.js";
import type { DataFrame } from "../data-frame.js";
import { columnTerm, here } from "../names.js";
import { later } from "../row-sources.js";
import { type SchemaOrText, schemaOf } from "../schemas.js";
import type { ColumnName, ColumnOf, Row, WithColumns, Without } from "./types.js";

function expressionOf(column: Column): Term {
  if (column instanceof Column) return termOf(column);
  throw new SpindleError("A new column must be a Column. Use col() for a name, or lit() for a value.");
}

/** The methods of `DataFrame` that choose, add and rename columns. */
export class ColumnMethods<T> {
  /** One of this DataFrame's columns. Unlike the function `col`, it tells apart the two sides of a join. */
  col(this: DataFrame<T>, name: ColumnName<T>): Column {
    return new Column(columnTerm(name, this.query));
  }

  /** The columns whose names match a regular expression in backquotes. */
  colRegex(this: DataFrame<T>, pattern: string): Column {
    const [, inner] = /^`(.*)`$/s.exec(pattern) ?? [];
    return new Column(
      inner === undefined
        ? columnTerm(pattern, this.query)
        : { kind: "regex", pattern: inner, from: this.query, origin: here() },
    );
  }

  /**
   * Keeps or computes these columns.
   *
   * @example
   * ```ts
   * await spark.range(1, 3).select("id", col("id").multiply(2).as("twice")).first(); // => { id: 1n, twice: 2n }
   * ```
   */
  select<K extends keyof T & string>(
    this: DataFrame<T>,
    ...names: K[]
  ): DataFrame<string extends keyof T ? Row : Pick<T, K>>;
  select(this: DataFrame<T>, ...columns: (ColumnOf<T> | readonly ColumnOf<T>[])[]): DataFrame;
  select(this: DataFrame<T>, ...columns: (ColumnOf<T> | readonly ColumnOf<T>[])[]): unknown {
    return this.derive({ kind: "select", from: this.query, items: (columns.flat() as Column[]).map(termOf) });
  }

  /** Like `select`, with each column written in SQL: `selectExpr("price * 2 AS doubled")`. */
  selectExpr(this: DataFrame<T>, ...expressions: string[]): DataFrame {
    return this.derive({
      kind: "select",
      from: this.query,
      items: expressions.map((text) => parseTerm(text, this.parseOptions)),
    });
  }

  /** Adds a column, or replaces the one of this name. */
  withColumn<N extends string>(
    this: DataFrame<T>,
    name: N,
    column: Column,
  ): DataFrame<WithColumns<T, Record<N, unknown>>> {
    return this.derive({ kind: "withColumns", input: this.query, columns: [[name, expressionOf(column)]] });
  }

  /** Adds or replaces several columns. */
  withColumns<N extends string>(
    this: DataFrame<T>,
    columns: Readonly<Record<N, Column>>,
  ): DataFrame<WithColumns<T, Record<N, unknown>>> {
    const entries = Object.entries<Column>(columns).map(([name, column]) => [name, expressionOf(column)] as const);
    return this.derive({ kind: "withColumns", input: this.query, columns: entries });
  }

  /** Renames a column. Does nothing if there is none of that name. */
  withColumnRenamed<K extends keyof T & string, N extends string>(
    this: DataFrame<T>,
    from: K,
    to: N,
  ): DataFrame<WithColumns<Without<T, K>, Record<N, T[K]>>> {
    return this.derive({ kind: "rename", input: this.query, names: [[from, to]] });
  }

  /** Renames several columns, one after another. */
  withColumnsRenamed(this: DataFrame<T>, names: Readonly<Partial<Record<keyof T & string, string>>>): DataFrame {
    return this.derive({ kind: "rename", input: this.query, names: Object.entries(names as Record<string, string>) });
  }

  /** Replaces a column's metadata, which its schema shows and Parquet keeps. */
  withMetadata(this: DataFrame<T>, name: keyof T & string, metadata: Record<string, unknown>): DataFrame<T> {
    const term: Term = { kind: "alias", term: nameTerm(name), names: [name], metadata };
    return this.derive({ kind: "withColumns", input: this.query, columns: [[name, term]] });
  }

  /** Leaves out these columns. A name that no column has is ignored. */
  drop<K extends keyof T & string = never>(this: DataFrame<T>, ...columns: (K | Column)[]): DataFrame<Without<T, K>> {
    return this.derive({
      kind: "drop",
      input: this.query,
      columns: columns.map((each) => (typeof each === "string" ? each : termOf(each))),
    });
  }

  /** Renames all columns, by place. */
  toDF<N extends string = string>(this: DataFrame<T>, ...names: N[]): DataFrame<Record<N, unknown>> {
    return names.length === 0 ? (this as never) : this.derive({ kind: "toDF", input: this.query, names });
  }

  /** Orders and casts the columns to fit a schema, by name. One that is missing is null, unless it is NOT NULL. */
  to(this: DataFrame<T>, schema: SchemaOrText): DataFrame {
    const { fields } = schemaOf(schema);
    const { state, query } = this;
    return this.derive(
      later(async () => {
        const own = (await state.schema(query)).fields;
        const items = fields.map(({ name, type, nullable, metadata }): Term => {
          const source = findField(state, own, name);
          if (!nullable && source?.nullable !== false)
            throw new SqlError("NULLABLE_COLUMN_OR_FIELD", `${name} may be null, but the schema says NOT NULL.`);
          if (source && !canStore(source.type, type)) {
            throw new SqlError(
              "INVALID_COLUMN_OR_FIELD_DATA_TYPE",
              `${name} is ${typeName(source.type)}, which does not fit ${typeName(type)}. Cast it.`,
            );
          }
          return {
            kind: "alias",
            names: [name],
            metadata,
            term: { kind: "cast", term: source ? nameTerm(source.name) : nullTerm, type, isTry: false },
          };
        });
        return { kind: "select", from: query, items };
      }),
    );
  }

  /** Turns columns into rows: each of `values` gives a row with its name and its value. Null stands for all but `ids`. */
  unpivot(
    this: DataFrame<T>,
    ids: readonly ColumnOf<T>[],
    values: readonly ColumnOf<T>[] | null,
    nameColumn: string,
    valueColumn: string,
  ): DataFrame {
    const sets = values
      ?.map(termOf)
      .map((term) => (term.kind === "alias" ? { terms: [term.term], alias: term.names[0] } : { terms: [term] }));
    return this.derive({
      kind: "unpivot",
      input: this.query,
      ids: ids.map(termOf),
      sets,
      nameColumn,
      valueColumns: [valueColumn],
      includeNulls: true,
    });
  }

  /** The same as `unpivot`. */
  melt(
    this: DataFrame<T>,
    ids: readonly ColumnOf<T>[],
    values: readonly ColumnOf<T>[] | null,
    nameColumn: string,
    valueColumn: string,
  ): DataFrame {
    return this.unpivot(ids, values, nameColumn, valueColumn);
  }

  /** With a name, lets columns be written as `name.column`. With a type alone, tells the compiler what the rows hold. */
  as<U = T>(this: DataFrame<T>, name?: string): DataFrame<U> {
    return name === undefined ? (this as never) : this.derive({ kind: "alias", input: this.query, name });
  }

  /** The same as `as(name)`. */
  alias(this: DataFrame<T>, name: string): DataFrame<T> {
    return this.as(name);
  }

  /** This DataFrame's one value, for use in another's expressions. */
  scalar(this: DataFrame<T>): Column {
    return new Column({ kind: "subquery", form: "scalar", query: this.query, origin: here() });
  }

  /** Whether this DataFrame has rows, for use in another's expressions. */
  exists(this: DataFrame<T>): Column {
    return new Column({ kind: "subquery", form: "exists", query: this.query, origin: here() });
  }
}
