import type { RddNode } from "../../../core/internal.js";
import type { SortKey } from "../../columns/ordering.js";
import { type Column, type Expr, newColumn, type SortOrder, typesOf } from "../../plan/expression.js";
import type { Plan } from "../../plan/plan.js";
import type { DataType } from "../../types/data-type.js";
import { callsUser } from "../expressions/compiler.js";
import type { KeyTest } from "../operators/key-filters.js";
import type { Mark } from "../profile.js";
import type { RangeInput, ShuffleRead, Step } from "../tasks/spec.js";
import type { Parcel } from "./parcel.js";

export type StreamInput =
  | RangeInput
  | { readonly kind: "parcel"; readonly parcel: Parcel }
  | { readonly kind: "batches"; readonly node: RddNode; parentsOf?(partition: number): readonly number[] }
  | { readonly kind: "shuffle"; readonly node: RddNode; readOf(partition: number): ShuffleRead };

/** A stage in the making: where its rows come from, and what is done to them so far. Nothing has run. Immutable. */
export class Stream {
  readonly steps: readonly Step[] = [];
  readonly marks: readonly Mark[] = [];
  /** Rows that are equal in the columns with these ids are in one partition. */
  readonly clusteredBy: readonly number[] | undefined = undefined;
  /** Users' code never runs on the driver. */
  readonly callsUser: boolean = false;
  readonly inputs: readonly StreamInput[];

  constructor(
    source: StreamInput,
    readonly columns: readonly Column[],
    readonly partitions: number,
  ) {
    this.inputs = [source];
  }

  static of(parcel: Parcel, columns: readonly Column[], partitions = 1): Stream {
    return new Stream({ kind: "parcel", parcel }, columns, partitions);
  }

  get types(): DataType[] {
    return typesOf(this.columns);
  }

  get mayRunOnDriver(): boolean {
    return (
      this.partitions === 1 && !this.callsUser && this.inputs.every(({ kind }) => kind === "parcel" || kind === "range")
    );
  }

  with(changes: Partial<Stream>): Stream {
    return Object.assign(Object.create(Stream.prototype), this, changes);
  }

  followedBy(step: Step, columns: readonly Column[] = this.columns, callsUser = false): Stream {
    return this.with({ steps: [...this.steps, step], columns, callsUser: this.callsUser || callsUser });
  }

  /** The input's place is the old length of `inputs`. */
  alsoReading(input: StreamInput): Stream {
    return this.with({ inputs: [...this.inputs, input] });
  }

  /** Notes, for the profile, that the rows are now those of `plan`. */
  ending(plan: Plan): Stream {
    return this.with({ marks: [...this.marks, { plan, position: this.steps.length }] });
  }

  ordinalOf({ id }: Column): number {
    return this.columns.findIndex((column) => column.id === id);
  }

  isClusteredBy(keys: readonly Expr[]): boolean {
    const isKey = (id: number): boolean => keys.some((key) => key.kind === "column" && key.id === id);
    return this.partitions === 1 || (this.clusteredBy?.every(isKey) ?? false);
  }

  projected(exprs: readonly Expr[], columns: readonly Column[]): Stream {
    const ordinals = exprs.map((expr) => (expr.kind === "column" ? this.ordinalOf(expr) : -1));
    if (ordinals.includes(-1)) {
      return this.followedBy({ kind: "project", columns: this.columns, exprs }, columns, exprs.some(callsUser));
    }
    const isSame = ordinals.length === this.columns.length && ordinals.every((ordinal, place) => ordinal === place);
    return isSame ? this.with({ columns }) : this.followedBy({ kind: "pick", ordinals }, columns);
  }

  selected(columns: readonly Column[]): Stream {
    return this.projected(columns, columns);
  }

  filtered(condition: Expr): Stream {
    return this.followedBy({ kind: "filter", columns: this.columns, condition }, this.columns, callsUser(condition));
  }

  /** Tests that follow each other share a step, which is free to order them. */
  testingKeys(test: KeyTest): Stream {
    const last = this.steps.at(-1);
    return last?.kind === "keyFilter" && this.marks.at(-1)?.position !== this.steps.length
      ? this.with({ steps: this.steps.with(-1, { ...last, tests: [...last.tests, test] }) })
      : this.followedBy({ kind: "keyFilter", tests: [test] });
  }

  /** Adds a column for each expression that is not one already, and says where they all are. */
  including(exprs: readonly Expr[]): [stream: Stream, ordinals: number[]] {
    const added = [...new Set(exprs)].filter(({ kind }) => kind !== "column");
    const columns = [...this.columns, ...added.map(({ type, nullable }) => newColumn("_", type, nullable))];
    const ordinals = exprs.map((expr) =>
      expr.kind === "column" ? this.ordinalOf(expr) : this.columns.length + added.indexOf(expr),
    );
    return [this.projected([...this.columns, ...added], columns), ordinals];
  }

  withSortKeys(orders: readonly SortOrder[]): [stream: Stream, keys: SortKey[]] {
    const [stream, ordinals] = this.including(orders.map(({ expr }) => expr));
    const keys = orders.map(({ expr, ascending, nullsFirst }, at) => ({
      ordinal: ordinals[at],
      type: expr.type,
      ascending,
      nullsFirst,
    }));
    return [stream, keys];
  }

  sorted(keys: readonly SortKey[], first?: number): Stream {
    return keys.length === 0 ? this : this.followedBy({ kind: "sort", types: this.types, keys, first });
  }
}
