import type { ValueVector, Vector } from "../../../columns/batch.js";
import { BatchBuilder, sizeOfValues } from "../../../columns/builder.js";
import { Chunk } from "../../../columns/chunk.js";
import { vectorOf } from "../../../columns/values.js";
import { gather, type View, valuesIn } from "../../../columns/view.js";
import type { Aggregator } from "../../../functions/definition.js";
import { functionLibrary } from "../../../functions/index.js";
import type { DataType } from "../../../types/data-type.js";
import { withOrigin } from "../../../types/errors.js";
import type { Value } from "../../../types/value.js";
import { selectionBuffer } from "../../expressions/numeric-loop.js";
import type { LibraryAggregate } from "./layout.js";

const checksBetweenMeasures = 4;

/** The states of one aggregate, by group. */
export interface StateColumn {
  readonly bytes: number;
  makeRoom(groups: number): void;
  add(views: readonly View[], groups: Int32Array, count: number): void;
  merge(view: View, groups: Int32Array, count: number): void;
  vector(from: number, to: number): Vector;
  results(from: number, to: number): Vector;
}

class LibraryStates implements StateColumn {
  private readonly states: unknown[] = [];
  private readonly aggregator: Aggregator;
  private measured = 0;
  private checks = 0;

  constructor(private readonly aggregate: LibraryAggregate) {
    this.aggregator = functionLibrary.aggregatorOf(aggregate.call);
  }

  get bytes(): number {
    if (this.checks++ % checksBetweenMeasures === 0) this.measured = sizeOfValues(this.states);
    return this.measured;
  }

  makeRoom(groups: number): void {
    while (this.states.length < groups) this.states.push(this.aggregator.create());
  }

  add(views: readonly View[], groups: Int32Array, count: number): void {
    const { states, aggregate } = this;
    const aggregator = this.aggregator as { add(state: unknown, ...args: Value[]): unknown };
    const args = aggregate.inputs.map(({ type }, at) => valuesIn(views[at], type, count));
    const isChosen = aggregate.call.filter && args.pop();
    const row = new Array<Value>(args.length).fill(null);
    this.located(() => {
      for (let i = 0; i < count; i++) {
        if (isChosen && !isChosen[i]) continue;
        const group = groups[i];
        for (let at = 0; at < row.length; at++) row[at] = args[at][i];
        states[group] =
          row.length === 1 ? aggregator.add(states[group], row[0]) : aggregator.add(states[group], ...row);
      }
    });
  }

  merge(view: View, groups: Int32Array, count: number): void {
    const later = (gather(view, count) as ValueVector).values;
    const { states, aggregator } = this;
    this.located(() => {
      for (let i = 0; i < later.length; i++) states[groups[i]] = aggregator.merge(states[groups[i]], later[i]);
    });
  }

  vector(from: number, to: number): Vector {
    return { kind: "values", values: this.states.slice(from, to) as Value[] };
  }

  results(from: number, to: number): Vector {
    const values = this.located(() => this.states.slice(from, to).map((state) => this.aggregator.finish(state)));
    return vectorOf(values, this.aggregate.call.type);
  }

  private located<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw withOrigin(error, this.aggregate.call.origin);
    }
  }
}

/** Groups are numbered as they come, so their first rows arrive in order and are only ever appended. */
class FirstValues implements StateColumn {
  private readonly held: BatchBuilder;
  private built: Chunk | undefined;

  constructor(type: DataType) {
    this.held = new BatchBuilder([type]);
  }

  get bytes(): number {
    return this.held.bytes;
  }

  makeRoom(): void {}

  add([view]: readonly View[], groups: Int32Array, count: number): void {
    this.merge(view, groups, count);
  }

  merge(view: View, groups: Int32Array, count: number): void {
    const known = this.held.length;
    const rows = selectionBuffer(count);
    let found = 0;
    for (let i = 0; i < count; i++) if (groups[i] === known + found) rows[found++] = i;
    this.held.append(new Chunk(count, [view]).take(rows.subarray(0, found)));
  }

  vector(from: number, to: number): Vector {
    this.built ??= Chunk.of(this.held.build());
    return this.built.slice(from, to).toBatch().columns[0];
  }

  results(from: number, to: number): Vector {
    return this.vector(from, to);
  }
}

export function stateColumnOf(aggregate: LibraryAggregate): StateColumn {
  return aggregate.isFirstValue ? new FirstValues(aggregate.call.type) : new LibraryStates(aggregate);
}
