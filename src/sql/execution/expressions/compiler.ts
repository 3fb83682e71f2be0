import type { Chunk } from "../../columns/chunk.js";
import { arrange } from "../../columns/hashing.js";
import { isHeldAsNumbers } from "../../columns/values.js";
import {
  asDictionary,
  compact,
  constantOf,
  gather,
  nullsOf,
  numbersOf,
  type View,
  valuesIn,
  whole,
  zeros,
} from "../../columns/view.js";
import type { Kernel, KernelContext } from "../../functions/definition.js";
import { functionLibrary } from "../../functions/index.js";
import {
  argsOf,
  type Call,
  type Cast,
  type Column,
  type Expr,
  type Form,
  isVolatile,
  type Literal,
  literal,
  someExpr,
} from "../../plan/expression.js";
import { intType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import { ExprNumbers } from "./identity.js";
import { isInline } from "./inline-forms.js";
import { applyKernel, byEntry, rowByRow } from "./kernels.js";
import { type Evaluate, NumericLoop } from "./numeric-loop.js";
import { stringCallOf } from "./string-calls.js";

// Expressions are evaluated a column at a time, for every row, even under a CASE that would not have chosen them.
// That is safe for what has no effects: if anything throws, the batch is done again row by row, which decides.

export function callsUser(expr: Expr): boolean {
  return someExpr(expr, ({ kind }) => kind === "udf");
}

export function hasEffects(expr: Expr): boolean {
  return isVolatile(expr) || callsUser(expr);
}

function remembered(evaluate: Evaluate): Evaluate {
  let last: { chunk: Chunk; view: View } | undefined;
  return (chunk) => {
    if (last?.chunk !== chunk) last = { chunk, view: evaluate(chunk) };
    return last.view;
  };
}

/** Turns expressions over one set of columns into functions of chunks. What they share is computed once. */
export class Compiler {
  private readonly numbers = new ExprNumbers();
  private readonly uses = new Map<number, number>();
  private readonly evaluators = new Map<number, Evaluate>();
  private readonly soleColumns = new Map<Expr, Column | "none" | "several">();

  constructor(
    private readonly columns: readonly Column[],
    roots: readonly Expr[],
    private readonly context: KernelContext,
    private readonly usesDictionaries = true,
  ) {
    for (const root of roots) this.countUses(root);
  }

  compile(root: Expr): Evaluate {
    if (root.kind === "column" || root.kind === "literal") return this.evaluatorOf(root);
    const exactly = this.exactly(root);
    if (hasEffects(root)) return exactly;
    const evaluate = this.evaluatorOf(root);
    return (chunk) => {
      try {
        return evaluate(chunk);
      } catch {
        return exactly(chunk);
      }
    };
  }

  exactly(expr: Expr): Evaluate {
    return rowByRow(expr, this.columns, this.context);
  }

  /** Works for any expression of a type that is held as numbers, as a leaf if need be. */
  loopOf(root: Expr): NumericLoop {
    return new NumericLoop(root, {
      isApart: (expr) => this.dictionaryColumnOf(expr) !== undefined || (expr !== root && this.isShared(expr)),
      evaluatorOf: (expr) => this.evaluatorOf(expr),
    });
  }

  private countUses(expr: Expr): void {
    const number = this.numbers.of(expr);
    const before = this.uses.get(number) ?? 0;
    this.uses.set(number, before + 1);
    if (before === 0) for (const arg of argsOf(expr)) this.countUses(arg);
  }

  private isShared(expr: Expr): boolean {
    return (this.uses.get(this.numbers.of(expr)) ?? 0) > 1;
  }

  private soleColumnOf(expr: Expr): Column | "none" | "several" {
    if (expr.kind === "column") return expr;
    let sole = this.soleColumns.get(expr);
    if (sole) return sole;
    sole = expr.kind === "lambda" ? "several" : "none";
    for (const other of argsOf(expr).map((arg) => this.soleColumnOf(arg))) {
      if (sole === "none") sole = other;
      else if (other !== "none" && (other === "several" || sole === "several" || other.id !== sole.id))
        sole = "several";
    }
    this.soleColumns.set(expr, sole);
    return sole;
  }

  /** The one column that the expression depends on, if that may come with a dictionary. */
  private dictionaryColumnOf(expr: Expr): Column | undefined {
    const sole = this.soleColumnOf(expr);
    const applies = this.usesDictionaries && expr.kind !== "column" && typeof sole === "object";
    return applies && sole.type.kind === "string" && !isNullTest(expr) ? sole : undefined;
  }

  private ordinalOf({ id, name }: Column): number {
    const ordinal = this.columns.findIndex((column) => column.id === id);
    if (ordinal < 0) throw new Error(`The plan names the column ${name}#${id}, which its input does not have.`);
    return ordinal;
  }

  private evaluatorOf(expr: Expr): Evaluate {
    const number = this.numbers.of(expr);
    let evaluate = this.evaluators.get(number);
    if (!evaluate) {
      evaluate = this.isShared(expr) && expr.kind !== "column" ? remembered(this.build(expr)) : this.build(expr);
      this.evaluators.set(number, evaluate);
    }
    return evaluate;
  }

  private build(expr: Expr): Evaluate {
    if (expr.kind === "column") {
      const ordinal = this.ordinalOf(expr);
      return (chunk) => chunk.views[ordinal];
    }
    if (expr.kind === "literal") {
      const vector = constantOf(expr.value, expr.type);
      return (chunk) => ({ vector, rows: zeros(chunk.length) });
    }
    const column = this.dictionaryColumnOf(expr);
    if (column) {
      const ofColumn = new Compiler([column], [expr], this.context, false).evaluatorOf(expr);
      return byEntry(ofColumn, this.ordinalOf(column), expr.type);
    }
    if (isInline(expr)) {
      const [loop, exactly] = [this.loopOf(expr), this.exactly(expr)];
      return (chunk) => loop.compute(chunk) ?? exactly(chunk);
    }
    if (isNullTest(expr)) return this.nullTest(expr as Call);
    return this.onBytes(expr) ?? this.withoutLoop(expr);
  }

  private withoutLoop(expr: Expr): Evaluate {
    if (expr.kind === "case" && !isHeldAsNumbers(expr.type)) return this.choice(expr);
    if (expr.kind === "field") {
      return this.applied({ run: (struct: readonly Value[]) => struct[expr.ordinal] }, expr);
    }
    if (expr.kind === "cast") return this.applied(converterOf(expr), expr);
    if (expr.kind !== "call" || expr.args.some(({ kind }) => kind === "lambda")) return this.exactly(expr);
    return this.applied(functionLibrary.kernelOf(expr, this.context), expr);
  }

  private applied(kernel: Kernel, expr: Expr): Evaluate {
    const args = argsOf(expr).map((arg) => ({ evaluate: this.evaluatorOf(arg), type: arg.type }));
    const areBrief = isHeldAsNumbers(expr.type) || expr.type.kind === "string";
    return (chunk) => {
      const values = args.map(({ evaluate, type }) => valuesIn(evaluate(chunk), type, chunk.length, areBrief));
      return applyKernel(kernel, values, expr.type, chunk.length);
    };
  }

  private onBytes(expr: Expr): Evaluate | undefined {
    const call = stringCallOf(expr);
    if (!call) return undefined;
    const inputs = call.inputs.map((input) => this.evaluatorOf(input));
    const exactly = this.exactly(expr);
    return (chunk) => {
      const views = inputs.map((input) => input(chunk));
      return call.run(views, chunk.length) ?? exactly(chunk);
    };
  }

  private nullTest({ name, args }: Call): Evaluate {
    const evaluate = this.evaluatorOf(args[0]);
    const answers = numbersOf(name === "isnull" ? Int32Array.of(0, 1) : Int32Array.of(1, 0));
    return (chunk) => {
      const nulls = nullsOf(evaluate(chunk), chunk.length);
      return { vector: answers, rows: nulls ? new Int32Array(nulls) : zeros(chunk.length) };
    };
  }

  /** Finds each row's branch in a generated loop, and evaluates a branch only for its own rows. */
  private choice(expr: Form): Evaluate {
    const isResult = (at: number): boolean => at % 2 === 1 || at === expr.args.length - 1;
    const results = expr.args.filter((_, at) => isResult(at));
    const args = expr.args.map((arg, at) => (isResult(at) ? literal(at >> 1, intType) : arg));
    const branchOf = this.evaluatorOf({ kind: "case", args, type: intType, nullable: false });
    const branchesOf = (chunk: Chunk): Int32Array =>
      (gather(branchOf(chunk), chunk.length) as { values: Int32Array }).values;
    if (results.every(({ kind }) => kind === "literal")) {
      const values = (results as Literal[]).map(({ value }) => value);
      const vector = asDictionary(compact(whole({ kind: "values", values }), expr.type, values.length).vector);
      return (chunk) => ({ vector, rows: branchesOf(chunk) });
    }
    const evaluators = results.map((result) => this.evaluatorOf(result));
    return (chunk) => {
      const { starts, rows } = arrange(branchesOf(chunk), chunk.length, results.length);
      const values = new Array<Value>(chunk.length);
      for (const [branch, evaluate] of evaluators.entries()) {
        const own = rows.subarray(starts[branch], starts[branch + 1]);
        const chosen = own.length > 0 ? valuesIn(evaluate(chunk.take(own)), expr.type, own.length, true) : [];
        for (let i = 0; i < own.length; i++) values[own[i]] = chosen[i];
      }
      return whole({ kind: "values", values });
    };
  }
}

function isNullTest(expr: Expr): boolean {
  return expr.kind === "call" && (expr.name === "isnull" || expr.name === "isnotnull");
}

function converterOf({ args, type, mode, dialect }: Cast): Kernel {
  return { run: functionLibrary.converterOf(args[0].type, type, mode, dialect) };
}
