import { Random } from "../../../core/internal.js";
import { batchRows } from "../../columns/batch.js";
import { concatenate } from "../../columns/builder.js";
import { Chunk } from "../../columns/chunk.js";
import { arrange } from "../../columns/hashing.js";
import { batchOfRows } from "../../columns/values.js";
import { identity, valuesIn } from "../../columns/view.js";
import { functionLibrary } from "../../functions/index.js";
import { XorShift } from "../../functions/math/xorshift.js";
import { type Column, type Expr, type Invocation, typesOf } from "../../plan/expression.js";
import type { DataType } from "../../types/data-type.js";
import { withOrigin } from "../../types/errors.js";
import type { Exact, Value } from "../../types/value.js";
import { Compiler } from "../expressions/compiler.js";
import { Predicate } from "../expressions/predicate.js";
import { nothing, type Operator, type Runtime } from "./operator.js";

// The operators that keep no rows.

export function projection(
  exprs: readonly Expr[],
  columns: readonly Column[],
  runtime: Runtime,
): (chunk: Chunk) => Chunk {
  const compiler = new Compiler(columns, exprs, runtime);
  const evaluators = exprs.map((expr) => compiler.compile(expr));
  return (chunk) =>
    new Chunk(
      chunk.length,
      evaluators.map((evaluate) => evaluate(chunk)),
    );
}

export function mapping(change: (chunk: Chunk) => Chunk): Operator {
  return { push: (chunk) => [change(chunk)] };
}

export function filtering(condition: Expr, columns: readonly Column[], runtime: Runtime): Operator {
  const predicate = new Predicate(condition, columns, runtime);
  return mapping((chunk) => predicate.filter(chunk));
}

/** Up to this many rows, results follow their input's order, as people expect of a table that they can read. */
export const fewRows = 100;

/** Joins chunks and orders their rows by the input rows that they came from. */
export function inInputOrder(parts: readonly { chunk: Chunk; rows: Int32Array }[], types: readonly DataType[]): Chunk {
  const all = concatenate(
    parts.map(({ chunk }) => chunk),
    types,
  );
  const origins = Int32Array.from(parts.flatMap(({ chunk, rows }) => [...rows.subarray(0, chunk.length)]));
  return all.take(arrange(origins, origins.length, fewRows).rows);
}

export function expanding(
  projections: readonly (readonly Expr[])[],
  columns: readonly Column[],
  runtime: Runtime,
): Operator {
  const compiler = new Compiler(columns, projections.flat(), runtime);
  const evaluators = projections.map((exprs) => exprs.map((expr) => compiler.compile(expr)));
  function* expand(chunk: Chunk): Generator<Chunk> {
    for (const row of evaluators) {
      const views = row.map((evaluate) => evaluate(chunk));
      yield new Chunk(chunk.length, views);
    }
  }
  return {
    push(chunk) {
      if (chunk.length > fewRows || projections.length === 0) return expand(chunk);
      const parts = Array.from(expand(chunk), (part) => ({ chunk: part, rows: identity(fewRows) }));
      return [inInputOrder(parts, typesOf(projections[0]))];
    },
  };
}

export interface GenerateStep {
  readonly kind: "generate";
  readonly columns: readonly Column[];
  readonly generator: Invocation;
  readonly types: readonly DataType[];
  readonly outer: boolean;
}

export function generating({ columns, generator, types, outer }: GenerateStep, runtime: Runtime): Operator {
  const argsOf = projection(generator.args, columns, runtime);
  const generate = functionLibrary.generatorOf(generator) as (...args: Value[]) => Iterable<readonly Value[]>;
  const nullRow = types.map(() => null);
  function* rowsFor(args: Value[]): Generator<readonly Value[]> {
    let isEmpty = true;
    try {
      for (const row of generate(...args)) {
        isEmpty = false;
        yield row;
      }
    } catch (error) {
      throw withOrigin(error, generator.origin);
    }
    if (isEmpty && outer) yield nullRow;
  }
  return {
    *push(chunk) {
      const args = argsOf(chunk).views.map((view, at) => valuesIn(view, generator.args[at].type, chunk.length));
      const parents: number[] = [];
      const rows: (readonly Value[])[] = [];
      const flush = (): Chunk =>
        chunk.take(new Int32Array(parents.splice(0))).beside(Chunk.of(batchOfRows(rows.splice(0), types)).views);
      for (let i = 0; i < chunk.length; i++) {
        for (const row of rowsFor(args.map((values) => values[i]))) {
          parents.push(i);
          if (rows.push(row) === batchRows) yield flush();
        }
      }
      yield flush();
    },
  };
}

export class Limiting implements Operator {
  private seen = 0;

  constructor(
    private readonly offset: number,
    private readonly count: number,
  ) {}

  get isSatisfied(): boolean {
    return this.seen >= this.offset + this.count;
  }

  push(chunk: Chunk): Iterable<Chunk> {
    const from = Math.max(0, this.offset - this.seen);
    const to = Math.min(chunk.length, this.offset + this.count - this.seen);
    this.seen += chunk.length;
    return from < to ? [chunk.slice(from, to)] : nothing;
  }
}

export interface SampleStep {
  readonly kind: "sample";
  readonly lower: number;
  readonly upper: number;
  readonly withReplacement: boolean;
  readonly seed: Exact;
}

export function sampling({ lower, upper, withReplacement, seed }: SampleStep, runtime: Runtime): Operator {
  const random = new Random(Number(seed), runtime.partitionId);
  // As in Spark, so that a seed picks the same rows from the same partitions.
  const chances = new XorShift(BigInt(seed) + BigInt(runtime.partitionId));
  const copies = (): number => {
    if (withReplacement) return random.poisson(upper - lower);
    const chance = chances.nextDouble();
    return chance >= lower && chance < upper ? 1 : 0;
  };
  return {
    *push(chunk) {
      const rows: number[] = [];
      for (let i = 0; i < chunk.length; i++) {
        for (let left = copies(); left > 0; left--) {
          if (rows.push(i) === batchRows) yield chunk.take(new Int32Array(rows.splice(0)));
        }
      }
      yield chunk.take(new Int32Array(rows));
    },
  };
}
