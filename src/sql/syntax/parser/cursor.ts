import { type Origin, SqlError } from "../../types/errors.js";
import type { Name, Query, Term } from "../tree.js";
import { reservedWords } from "./keywords.js";
import { stringOf, type Token, tokenize } from "./tokens.js";

export interface ParseOptions {
  /** The session's settings, some of which change the grammar. */
  readonly settings?: Readonly<Record<string, string>>;
  /** What `?` or `:name` stands for. */
  readonly parameters?: readonly Term[] | Readonly<Record<string, Term>>;
  /** The text of each `PendingIdentifier` so far, by its `start`. */
  readonly identifiers?: ReadonlyMap<number, string>;
}

/** The rules that lead back to each other, which their files cannot import without a cycle. */
export interface Grammar {
  term(cursor: Cursor): Term;
  /** An expression without predicates or logic. */
  value(cursor: Cursor): Term;
  query(cursor: Cursor): Query;
}

/** Thrown for an `IDENTIFIER(...)` that has to be computed. The caller computes it, and parses again. */
export class PendingIdentifier extends SqlError {
  constructor(
    readonly term: Term,
    readonly start: number,
  ) {
    super("NOT_A_CONSTANT_STRING.NOT_CONSTANT", "Here, IDENTIFIER takes only literal strings.", term.origin);
  }
}

/** Brackets, subqueries and calls within each other. */
export const deepestNesting = 200;
/** Operators, joins or unions in a row, each of which nests those before it. AND and OR have no limit. */
export const longestChain = 1000;

function foldedString(term: Term): string | undefined {
  if (term.kind === "literal") return typeof term.value === "string" ? term.value : undefined;
  if (term.kind !== "call" || !term.operator || term.name[0] !== "concat") return undefined;
  const parts = term.args.map(foldedString);
  return parts.includes(undefined) ? undefined : parts.join("");
}

/** A place in SQL text, with the rules for names and strings. */
export class Cursor {
  readonly tokens: readonly Token[];
  index = 0;
  /** Only there can a quoted name be a pattern. */
  inSelectList = false;
  markersRead = 0;
  private depth = 0;
  private chained = 0;
  private readonly closers = new Map<number, number>();
  /** The number of each `?`, by its place among the tokens. */
  private readonly marks = new Map<number, number>();
  private readonly hasQuotedNames: boolean;
  readonly enforcesReserved: boolean;

  constructor(
    readonly text: string,
    readonly grammar: Grammar,
    readonly options: ParseOptions = {},
  ) {
    this.tokens = tokenize(text);
    const isAnsi = this.flag("spark.sql.ansi.enabled", true);
    this.hasQuotedNames = isAnsi && this.flag("spark.sql.ansi.doubleQuotedIdentifiers");
    this.enforcesReserved = isAnsi && this.flag("spark.sql.ansi.enforceReservedKeywords");
    const open: number[] = [];
    for (const [index, token] of this.tokens.entries()) {
      if (token.key === "?") this.marks.set(index, this.marks.size);
      else if (token.key === ")") this.closers.set(open.pop() ?? -1, index);
      else if (token.key === "(" && open.push(index) > deepestNesting) throw this.tooDeep(token);
    }
  }

  flag(name: string, fallback = false): boolean {
    const text = this.options.settings?.[name];
    return text === undefined ? fallback : text.trim().toLowerCase() === "true";
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.index + ahead, this.tokens.length - 1)];
  }

  key(ahead = 0): string {
    return this.peek(ahead).key;
  }

  next(): Token {
    if (this.isAtEnd) throw this.unexpected();
    return this.tokens[this.index++];
  }

  get isAtEnd(): boolean {
    return this.peek().kind === "end";
  }

  /** How far ahead the token after the bracket that closes the one at `ahead` is. */
  pastBrackets(ahead: number): number {
    return (this.closers.get(this.index + ahead) ?? this.tokens.length) + 1 - this.index;
  }

  /** Whether these words or symbols come next, in this order. */
  at(...keys: string[]): boolean {
    return keys.every((key, ahead) => this.key(ahead) === key);
  }

  take(...keys: string[]): boolean {
    if (!this.at(...keys)) return false;
    this.index += keys.length;
    return true;
  }

  takeOneOf<const K extends string>(...keys: K[]): K | undefined {
    return keys.find((key) => this.take(key));
  }

  expect(...keys: string[]): void {
    for (const key of keys) if (!this.take(key)) throw this.unexpected(/^\w/.test(key) ? key : `"${key}"`);
  }

  expectOneOf<const K extends string>(...keys: K[]): K {
    const key = this.takeOneOf(...keys);
    if (!key) throw this.unexpected(keys.join(" or "));
    return key;
  }

  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.take(",")) items.push(item());
    return items;
  }

  bracketed<T>(inside: () => T): T {
    this.expect("(");
    const result = inside();
    this.expect(")");
    return result;
  }

  bracketedList<T>(item: () => T, mayBeEmpty = false): T[] {
    return this.bracketed(() => (mayBeEmpty && this.at(")") ? [] : this.list(item)));
  }

  /** Runs a rule that may lead back to itself. */
  nested<T>(rule: () => T): T {
    if (++this.depth > deepestNesting) throw this.tooDeep(this.peek());
    const result = this.unchained(rule);
    this.depth--;
    return result;
  }

  /** Runs a rule whose chains do not lengthen those that come after it. */
  unchained<T>(rule: () => T): T {
    const { chained } = this;
    const result = rule();
    this.chained = chained;
    return result;
  }

  /** Counts one more link of a chain that the current rule is building. */
  link(): void {
    if (++this.chained <= longestChain) return;
    const detail = `More than ${longestChain} operators, joins or unions follow each other. Split the statement.`;
    throw this.error("FAILED_TO_PARSE_TOO_COMPLEX", detail);
  }

  private tooDeep({ start, end }: Token): SqlError {
    const detail = `The statement is nested more than ${deepestNesting} deep. Split it, or name its parts with WITH.`;
    return new SqlError("FAILED_TO_PARSE_TOO_COMPLEX", detail, { text: this.text, start, end });
  }

  /** From the token at `from` to the last one taken. */
  since(from: number): Origin {
    const { start, end } = this.tokens[from];
    return { text: this.text, start, end: Math.max(end, this.tokens[this.index - 1]?.end ?? 0) };
  }

  textSince(from: number): string {
    return this.text.slice(this.tokens[from].start, this.tokens[this.index - 1].end);
  }

  error(errorClass: string, detail: string, from = this.index): SqlError {
    return new SqlError(errorClass, detail, this.since(from));
  }

  unexpected(expected?: string): SqlError {
    const { kind, key, start, end } = this.peek();
    if (key === "unclosed quote") return this.error("PARSE_SYNTAX_ERROR", "This quote is never closed.");
    const found = kind === "end" ? "the end of the text" : `'${this.text.slice(start, Math.min(end, start + 40))}'`;
    return this.error("PARSE_SYNTAX_ERROR", `Syntax error at ${found}${expected ? `: expected ${expected}` : ""}.`);
  }

  isName(ahead = 0): boolean {
    const { kind, key } = this.peek(ahead);
    if (kind === "word") return !(this.enforcesReserved && reservedWords.has(key));
    return kind === "quoted" || (kind === "doubleQuoted" && this.hasQuotedNames);
  }

  /** One part of a name, or the several that `IDENTIFIER('a.b')` stands for. */
  nameParts(isWhole = false): string[] {
    if (this.at("IDENTIFIER", "(")) {
      const isAllowed = !this.flag("spark.sql.legacy.identifierClause") || isWhole;
      if (isAllowed) return this.computedName();
      throw this.error("PARSE_SYNTAX_ERROR", "With spark.sql.legacy.identifierClause, IDENTIFIER cannot stand here.");
    }
    if (!this.isName()) throw this.unexpected("a name");
    const { kind, text } = this.next();
    if (kind === "word" && /[^\w]/.test(text)) throw this.needsQuotes(this.index - 1);
    return [kind === "doubleQuoted" ? text.slice(1, -1).replaceAll('""', '"') : text];
  }

  private needsQuotes(from: number): SqlError {
    return this.error("INVALID_IDENTIFIER", `Write this name in backquotes: \`${this.textSince(from)}\`.`, from);
  }

  private computedName(): string[] {
    const from = this.index++;
    const term = this.bracketed(() => this.grammar.term(this));
    const { start } = this.tokens[from];
    const text = foldedString(term) ?? this.options.identifiers?.get(start);
    if (text === undefined) throw new PendingIdentifier(term, start);
    const inner = new Cursor(text, this.grammar, { settings: this.options.settings });
    inner.depth = this.depth + 1;
    return [...inner.whole(() => inner.name())];
  }

  /** Reads a name where no minus sign can follow, so that `my-table` gets a helpful error. */
  private declaredParts(isWhole = false): string[] {
    const from = this.index;
    const parts = this.nameParts(isWhole);
    if (!this.at("-") || !this.isName(1)) return parts;
    while (this.at("-") && this.isName(1)) this.index += 2;
    throw this.needsQuotes(from);
  }

  identifier(): string {
    const from = this.index;
    const [name, ...more] = this.declaredParts();
    if (more.length > 0) throw this.error("IDENTIFIER_TOO_MANY_NAME_PARTS", "This name must have one part.", from);
    return name;
  }

  identifiers(): string[] {
    return this.bracketedList(() => this.identifier());
  }

  /** `isReference` is false for a name that a statement gives to something, or for a column's. */
  name(isReference = true): Name {
    const parts = this.declaredParts(isReference && this.key(this.pastBrackets(1)) !== ".");
    while (this.take(".")) parts.push(...this.declaredParts());
    return parts;
  }

  isParameter(ahead = 0): boolean {
    return this.key(ahead) === "?" || (this.key(ahead) === ":" && this.isName(ahead + 1));
  }

  /** A marker's value, or the marker itself if it has none. */
  parameter(): Term {
    const from = this.index;
    this.markersRead++;
    const key = this.next().key === "?" ? (this.marks.get(from) as number) : this.next().text;
    if (typeof key === "string" && this.marks.size > 0) {
      const detail = "A statement takes either ? or :name markers, not both.";
      throw this.error("INVALID_QUERY_MIXED_QUERY_PARAMETERS", detail, from);
    }
    const given = this.options.parameters ?? {};
    const isGiven = Array.isArray(given) === (typeof key === "number") && Object.hasOwn(given, key);
    return isGiven ? (given as Record<string, Term>)[key] : { kind: "parameter", key, origin: this.since(from) };
  }

  private parameterValue(expected: "string" | "number"): unknown {
    const from = this.index;
    const term = this.parameter();
    if (term.kind === "parameter") throw this.error("UNBOUND_SQL_PARAMETER", "This marker was given no value.", from);
    if (term.kind === "literal" && typeof term.value === expected) return term.value;
    throw this.error("PARSE_SYNTAX_ERROR", `The value of this marker must be a ${expected}.`, from);
  }

  isQuotedString(ahead = 0): boolean {
    const { kind } = this.peek(ahead);
    return kind === "string" || (kind === "doubleQuoted" && !this.hasQuotedNames);
  }

  isString(ahead = 0): boolean {
    return this.isQuotedString(ahead) || this.isParameter(ahead);
  }

  /** Strings that follow each other are one, up to `most` of them. */
  string(most = Infinity): string {
    if (!this.isString()) throw this.unexpected("a quoted string");
    const keepsBackslashes = this.flag("spark.sql.parser.escapedStringLiterals");
    let value = "";
    for (let count = 0; count < most && this.isString(); count++) {
      value += this.isParameter() ? this.parameterValue("string") : stringOf(this.next(), keepsBackslashes);
    }
    return value;
  }

  integer(): number {
    if (this.isParameter()) return this.parameterValue("number") as number;
    if (this.peek().kind !== "number" || /\D/.test(this.peek().text)) throw this.unexpected("a whole number");
    return Number(this.next().text);
  }

  termOfText(text: string): Term {
    const inner = new Cursor(text, this.grammar, { settings: this.options.settings });
    return inner.whole(() => this.grammar.term(inner));
  }

  /** Runs a rule that must take all of the text. */
  whole<T>(rule: () => T): T {
    if (this.isAtEnd) throw new SqlError("PARSE_EMPTY_STATEMENT", "The SQL text is empty.");
    const result = rule();
    if (!this.isAtEnd) throw this.unexpected();
    return result;
  }
}
