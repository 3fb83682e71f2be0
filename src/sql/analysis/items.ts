import type { Bound } from "../functions/definition.js";
import { type Column, type Expr, newColumn } from "../plan/expression.js";
import type { Name, Term } from "../syntax/tree.js";
import { SqlError, withOrigin } from "../types/errors.js";
import { bindBuiltIn, type CallTerm, kindOfCall } from "./built-ins.js";
import type { Definitions } from "./definitions.js";
import { type Attribute, attributeOf, type BoundTerm, bindIn, type Scope } from "./scope.js";
import { expandStar, isStar } from "./stars.js";

export type Generator = Bound & { kind: "generator" };

export function bindGenerator(term: CallTerm, scope: Scope): Generator {
  try {
    return bindBuiltIn(term, scope) as Generator;
  } catch (error) {
    throw withOrigin(error, term.origin);
  }
}

export function generatedColumns({ fields, call }: Generator, names: Name | undefined, outer: boolean): Column[] {
  if (names?.length && names.length !== fields.length) {
    const message = `${call.name} gives ${fields.length} columns, but ${names.length} names are given.`;
    throw new SqlError("UDTF_ALIAS_NUMBER_MISMATCH", message, call.origin);
  }
  return fields.map(({ name, type, nullable }, index) => newColumn(names?.[index] ?? name, type, nullable || outer));
}

/** The columns of a SELECT list, as they are bound from left to right. */
export class Items {
  readonly attributes: Attribute[] = [];
  /** Those that later items and GROUP BY can name. */
  readonly aliases: Attribute[] = [];
  private readonly scope: Scope;
  private inputIds?: Set<number>;

  constructor(
    scope: Scope,
    private readonly definitions: Definitions,
  ) {
    const isOn = scope.env.dialect.settings["spark.sql.lateralColumnAlias.enableImplicitResolution"] !== "false";
    this.scope = isOn ? { ...scope, lateralAliases: this.aliases } : scope;
  }

  add(term: Term): void {
    this.attributes.push(...this.bind(term));
  }

  bind(term: Term): Attribute[] {
    if (isStar(term)) return expandStar(term, this.scope).map((bound) => this.unaliased(bound));
    const alias = term.kind === "alias" ? term : undefined;
    const inner = alias?.term ?? term;
    if (inner.kind === "call" && kindOfCall(inner, this.scope) === "generator")
      return this.generate(inner, alias?.names);
    if (alias?.names.length !== 1) {
      const bound = this.named(term);
      const attribute = this.unaliased(bound);
      // `s.a` is short for `s.a AS a`.
      if (term.kind === "name" && bound.expr.kind !== "column") this.aliases.push(attribute);
      return [attribute];
    }
    const attribute = attributeOf(
      this.columnFor(bindIn(this.scope, inner).expr, alias.names[0], alias.metadata),
      alias.names[0],
    );
    this.aliases.push(attribute);
    return [attribute];
  }

  /** A cast of a column keeps the column's name. */
  private named(term: Term): BoundTerm {
    const bound = bindIn(this.scope, term);
    if (term.kind === "cast" && term.term.kind === "alias") return { ...bound, name: term.term.names[0] };
    if (term.kind !== "cast" || term.term.kind !== "name") return bound;
    const inner = bindIn(this.scope, term.term);
    return inner.expr.kind === "column" ? { ...bound, name: inner.name } : bound;
  }

  private unaliased({ expr, name, text, attribute }: BoundTerm): Attribute {
    if (attribute) return attribute.name === name ? attribute : { ...attribute, name: name ?? text };
    return attributeOf(this.columnFor(expr, name ?? text), name ?? text);
  }

  private columnFor(expr: Expr, name: string, metadata?: Column["metadata"]): Column {
    if (expr.kind === "column" && !metadata) {
      const { attributes, hidden = [] } = this.scope.input;
      this.inputIds ??= new Set([...attributes, ...hidden].map(({ column }) => column.id));
      const kind = this.definitions.kindOf(expr);
      if (this.inputIds.has(expr.id) || (kind && kind !== "grouping")) return expr;
    }
    return this.definitions.item(name, expr, metadata);
  }

  private generate(term: CallTerm, names: Name | undefined): Attribute[] {
    const generator = bindGenerator(term, this.scope);
    const columns = generatedColumns(generator, names, generator.outer);
    this.definitions.generator(generator.call, columns, generator.outer);
    const attributes = columns.map((column) => attributeOf(column));
    this.aliases.push(...attributes);
    return attributes;
  }
}
