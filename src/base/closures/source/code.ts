import { createHash } from "node:crypto";
import { type Code, scriptPrefix } from "../format.js";
import type { Location } from "../inspector.js";
import { definitionArguments, type Edit, expressionStart, type Syntax } from "./syntax.js";

export const importName = "$spindleImport";
export const thisName = "$spindleSelf";
export const importMetaName = "$spindleMeta";

/** Generated code, with what is needed to trace a position in it back to the user's source. */
export interface Generated {
  readonly code: Code;
  readonly syntax: Syntax;
  readonly edits: readonly Edit[];
  /** The latest function that was shipped as this code. Its location is looked up only if a task fails. */
  origin?: WeakRef<object>;
}

const bySyntax = new WeakMap<Syntax, Map<string, Generated>>();
const byKey = new Map<string, WeakRef<Generated>>();
const forget = new FinalizationRegistry<string>((key) => byKey.get(key)?.deref() ?? byKey.delete(key));

function keyOf(text: string, origin: string): string {
  return scriptPrefix + createHash("sha256").update(text).update(origin).digest("hex").slice(0, 20);
}

function register(generated: Generated): Generated {
  byKey.set(generated.code.key, new WeakRef(generated));
  forget.register(generated, generated.code.key);
  return generated;
}

function editsFor(syntax: Syntax, variables: readonly string[], cells: readonly string[]): Edit[] {
  const edits = [...syntax.edits, ...syntax.speedUps.filter(({ global = "" }) => !variables.includes(global))];
  for (const { start } of syntax.imports) edits.push({ start, end: start + "import".length, text: importName });
  for (const { start, end } of syntax.importMetas) edits.push({ start, end, text: importMetaName });
  for (const start of syntax.borrowedThis) edits.push({ start, end: start + "this".length, text: thisName });
  for (const name of cells) {
    const texts = { shorthand: `${name}:${name}.value`, callee: `${name}.value?.bind()`, other: `${name}.value` };
    for (const { start, end, role } of syntax.names.get(name)?.uses ?? [])
      edits.push({ start, end, text: texts[role] });
  }
  return edits.sort((a, b) => a.start - b.start || a.end - b.end);
}

/**
 * The function is declared among real variables, which are set once the whole graph exists. `cells` are those of its
 * variables that it shares with another function, one of which assigns to it: they live in a `{ value }` object.
 */
export function generate(syntax: Syntax, variables: string[], cells: string[], isSloppy: boolean): Generated {
  const variants = bySyntax.get(syntax) ?? new Map<string, Generated>();
  bySyntax.set(syntax, variants);
  const variant = `${variables}/${cells}/${isSloppy}`;
  const known = variants.get(variant);
  if (known) return known;

  const edits = editsFor(syntax, variables, cells);
  let expression = "";
  let copied = expressionStart;
  for (const { start, end, text } of edits) {
    expression += syntax.text.slice(copied, start) + text;
    copied = end;
  }
  expression += syntax.text.slice(copied);
  const declare = variables.length > 0 ? `var ${variables};` : "";
  const set = `${definitionArguments}=>{[${variables}]=${definitionArguments}}`;
  const text = `${isSloppy ? "" : '"use strict";'}${declare}return[${set},${definitionArguments}=>(\n${expression}\n)]`;
  const key = keyOf(text, syntax.text);
  const generated = register({ code: { key, text, isMethod: syntax.form === "method" }, syntax, edits });
  variants.set(variant, generated);
  return generated;
}

/** The same code with a source map. Equal functions from different places each need a script of their own. */
export function variantAt(shared: Generated, location: Location, makeSourceMap: () => string): Generated {
  const { code, syntax, edits } = shared;
  const variants = bySyntax.get(syntax) as Map<string, Generated>;
  const key = keyOf(code.key, `${location.scriptId}:${location.lineNumber}:${location.columnNumber}`);
  if (!variants.has(key)) {
    variants.set(key, register({ code: { ...code, key, sourceMap: makeSourceMap() }, syntax, edits }));
  }
  return variants.get(key) as Generated;
}

export function generatedAs(key: string): Generated | undefined {
  return byKey.get(key)?.deref();
}

/** The offset in `syntax.text` of a stack frame's line and column in the generated code. */
export function originalOffset({ code, edits }: Generated, line: number, column: number): number {
  const before = code.text.split("\n").slice(1, line - 1);
  let offset = expressionStart + before.reduce((length, text) => length + text.length + 1, 0) + column - 1;
  for (const { start, end, text } of edits) {
    if (offset < start) break;
    if (offset < start + text.length) return start;
    offset += end - start - text.length;
  }
  return offset;
}
