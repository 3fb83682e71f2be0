import type { Chunk } from "../../columns/chunk.js";
import { briefDoubles, briefInts } from "../../columns/recycling.js";
import { storageOf } from "../../columns/values.js";
import { compact, type NumberView, numbersOf, type View, whole } from "../../columns/view.js";
import { argsOf, type Expr } from "../../plan/expression.js";
import { formsOf, loopFor, Reads } from "../loops.js";
import { isInline, writeInline } from "./inline-forms.js";
import { LoopWriter, type Operand } from "./loop-writer.js";

export type Evaluate = (chunk: Chunk) => View;

/** Gives the number of rows selected, or of nulls written; or -1 if it gave up. */
type Loop = (
  views: readonly NumberView[],
  constants: readonly unknown[],
  count: number,
  out: Int32Array | Float64Array,
  outNulls?: Uint8Array,
) => number;

interface Variant {
  readonly loop: Loop;
  readonly constants: readonly unknown[];
  readonly hasNulls: boolean;
}

export interface LoopSources {
  /** Whether an expression that could be inline is better computed apart. */
  isApart(expr: Expr): boolean;
  /** The same function for equal expressions. */
  evaluatorOf(expr: Expr): Evaluate;
}

let selected = new Int32Array(4096);

/** Room for a selection. It is overwritten by the next one. */
export function selectionBuffer(count: number): Int32Array {
  if (selected.length < count) selected = new Int32Array(count);
  return selected;
}

/** V8 does not optimize very long functions. */
const mostNodes = 200;
const mostFailuresInARow = 4;

/** One generated loop for a tree of arithmetic, comparisons and logic. Its leaves are computed first, as columns. */
export class NumericLoop {
  private readonly leaves: { readonly evaluate: Evaluate; readonly expr: Expr }[] = [];
  private readonly leafPlaces = new Map<Expr, number>();
  private readonly variants = new Map<string, Variant>();
  private nodes = 0;
  private failuresInARow = 0;

  constructor(
    private readonly root: Expr,
    sources: LoopSources,
  ) {
    this.findLeaves(root, sources);
  }

  /** Undefined if some row needs the exact kernels. */
  compute(chunk: Chunk): View | undefined {
    const views = this.viewsOf(chunk);
    if (!views) return undefined;
    const { loop, constants, hasNulls } = this.variant(views, false);
    const out = storageOf(this.root.type) === "narrow" ? briefInts(chunk.length) : briefDoubles(chunk.length);
    const nulls = hasNulls ? new Uint8Array(chunk.length) : undefined;
    const nullCount = this.noted(loop(views, constants, chunk.length, out, nulls));
    return nullCount < 0 ? undefined : whole(numbersOf(out, nullCount > 0 ? nulls : null));
  }

  /** Lists the rows where the root is true in `selectionBuffer`, and gives their count, or -1. */
  select(chunk: Chunk): number {
    const views = this.viewsOf(chunk);
    if (!views) return -1;
    const { loop, constants } = this.variant(views, true);
    return this.noted(loop(views, constants, chunk.length, selectionBuffer(chunk.length)));
  }

  private noted(outcome: number): number {
    this.failuresInARow = outcome < 0 ? this.failuresInARow + 1 : 0;
    return outcome;
  }

  private findLeaves(expr: Expr, sources: LoopSources): void {
    if (isInline(expr) && (expr.kind === "literal" || (this.nodes++ < mostNodes && !sources.isApart(expr)))) {
      for (const arg of expr.kind === "in" ? [expr.args[0]] : argsOf(expr)) this.findLeaves(arg, sources);
      return;
    }
    const evaluate = sources.evaluatorOf(expr);
    const known = this.leaves.findIndex((leaf) => leaf.evaluate === evaluate);
    this.leafPlaces.set(expr, known < 0 ? this.leaves.push({ evaluate, expr }) - 1 : known);
  }

  private viewsOf(chunk: Chunk): NumberView[] | undefined {
    if (this.failuresInARow >= mostFailuresInARow && this.failuresInARow++ % 16 !== 0) return undefined;
    const views = this.leaves.map(({ evaluate, expr }) => compact(evaluate(chunk), expr.type, chunk.length));
    if (views.every(({ vector }) => vector.kind === "numbers")) return views as NumberView[];
    this.noted(-1);
    return undefined;
  }

  private variant(views: readonly NumberView[], selects: boolean): Variant {
    const forms = formsOf(views);
    let variant = this.variants.get(forms);
    if (!variant) {
      variant = this.generate(views, selects);
      this.variants.set(forms, variant);
    }
    return variant;
  }

  private generate(views: readonly NumberView[], selects: boolean): Variant {
    const reads = new Reads(views);
    const writer = new LoopWriter();
    const loaded = views.map((_, at) => ({
      value: writer.define(reads.value(at)),
      isNull: writer.define(reads.isNull(at)),
    }));
    const write = (expr: Expr): Operand => {
      const place = this.leafPlaces.get(expr);
      return place === undefined ? writeInline(expr, write, writer) : loaded[place];
    };
    const { value, isNull } = write(this.root);
    const hasNulls = isNull !== "0";
    let ending = hasNulls
      ? `out[i] = ${isNull} ? 0 : ${value}; outNulls[i] = ${isNull}; n += ${isNull};`
      : `out[i] = ${value};`;
    if (selects) ending = `out[n] = i; n += ${hasNulls ? `${value} & (${isNull} ^ 1)` : value};`;
    // A unary plus tells V8, before the loop, that the constant is a number.
    const constants = writer.constants.map(
      (constant, at) => `const constant${at} = ${typeof constant === "number" ? "+" : ""}constants[${at}];`,
    );
    const text = `function (views, constants, count, out, outNulls) { // to ${storageOf(this.root.type)}
      ${reads.setUp}
      ${constants.join("\n")}
      let n = 0;
      for (let i = 0; i < count; i++) {
        ${reads.locate}
        ${writer.lines.join("\n")}
        ${ending}
      }
      return n;
    }`;
    return { loop: loopFor<Loop>(text, views, () => text), constants: writer.constants, hasNulls };
  }
}
