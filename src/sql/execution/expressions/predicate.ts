import type { Chunk } from "../../columns/chunk.js";
import { briefCopy } from "../../columns/recycling.js";
import { valuesIn } from "../../columns/view.js";
import type { KernelContext } from "../../functions/definition.js";
import { allOf } from "../../plan/build.js";
import { type Column, conjunctsOf, type Expr, someExpr } from "../../plan/expression.js";
import { columnsIn } from "../../plan/walk.js";
import { booleanType } from "../../types/data-type.js";
import { Compiler, hasEffects } from "./compiler.js";
import { isInline } from "./inline-forms.js";
import { selectionBuffer } from "./numeric-loop.js";

/** Lists the rows that pass in `selectionBuffer`, and gives their count. */
type Select = (chunk: Chunk) => number;

const tests = new Set(["=", "<", "<=", ">", ">=", "<=>", "not", "isnull", "isnotnull"]);

/** Only compares numbers, so it is quick and cannot fail. */
function isSimple(condition: Expr): boolean {
  const isOther = (expr: Expr): boolean =>
    expr.kind !== "column" &&
    (!isInline(expr) || expr.kind === "cast" || (expr.kind === "call" && !tests.has(expr.name)));
  return !someExpr(condition, isOther);
}

/** Simple conditions go first, with those on the same columns in one loop. The rest keep their order. */
function stagesOf(condition: Expr): Expr[] {
  const conjuncts = conjunctsOf(condition);
  if (hasEffects(condition)) return conjuncts;
  const simple = new Map<string, Expr[]>();
  const others: Expr[] = [];
  for (const conjunct of conjuncts) {
    const columns = String([...columnsIn([conjunct]).keys()]);
    if (isSimple(conjunct)) simple.set(columns, [...(simple.get(columns) ?? []), conjunct]);
    else others.push(conjunct);
  }
  return [...[...simple.values()].map(allOf), ...others];
}

function selectorOf(condition: Expr, columns: readonly Column[], context: KernelContext): Select {
  const compiler = new Compiler(columns, [condition], context);
  const evaluate = compiler.exactly(condition);
  const exactly: Select = (chunk) => {
    const values = valuesIn(evaluate(chunk), booleanType, chunk.length);
    const selected = selectionBuffer(chunk.length);
    let count = 0;
    for (let i = 0; i < chunk.length; i++) if (values[i]) selected[count++] = i;
    return count;
  };
  if (hasEffects(condition) || condition.type.kind !== "boolean") return exactly;
  const loop = compiler.loopOf(condition);
  return (chunk) => {
    try {
      const count = loop.select(chunk);
      if (count >= 0) return count;
    } catch {
      // As in the compiler, the rows decide whether the error is real.
    }
    return exactly(chunk);
  };
}

/** A condition, each of whose parts sees only the rows that passed those before it. */
export class Predicate {
  private readonly stages: Select[];

  constructor(condition: Expr, columns: readonly Column[], context: KernelContext) {
    this.stages = stagesOf(condition).map((stage) => selectorOf(stage, columns, context));
  }

  /** `onNarrowed` gets the rows that each part kept, among those that it saw. */
  filter(whole: Chunk, onNarrowed?: (rows: Int32Array) => void): Chunk {
    let chunk = whole;
    for (const select of this.stages) {
      if (chunk.length === 0) break;
      const count = select(chunk);
      if (count === chunk.length) continue;
      const rows = briefCopy(selectionBuffer(count), count);
      onNarrowed?.(rows);
      chunk = chunk.take(rows);
    }
    return chunk;
  }
}
