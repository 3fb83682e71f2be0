import { isHeldAsNumbers } from "../../../columns/values.js";
import { type Expr, type Invocation, literal } from "../../../plan/expression.js";
import {
  bigintType,
  booleanType,
  type DataType,
  decimalType,
  doubleType,
  isFloating,
  isIntegral,
} from "../../../types/data-type.js";
import { ExprNumbers } from "../../expressions/identity.js";

// The hot aggregates are put together from cells: numbers, one for each group, that rows are added to. `sum(x)`,
// `avg(x)` and `count(x)` share theirs. Nulls are counted in place of values, so a batch without any costs nothing.

export type CellKind = "rows" | "nulls" | "sum" | "doubleSum" | "min" | "max";

export interface Cell {
  readonly kind: CellKind;
  readonly input?: Expr;
}

/** An aggregate made of cells, which it names by place. */
export interface HotAggregate {
  readonly call: Invocation;
  readonly rows: number;
  /** Absent if the argument is never null. */
  readonly nulls?: number;
  /** Absent for `count`. */
  readonly value?: number;
}

/** One that keeps the library's state for each group. */
export interface LibraryAggregate {
  readonly call: Invocation;
  /** The arguments, and then the filter if there is one. */
  readonly inputs: readonly Expr[];
  /** Its state is simply the value in the group's first row, as for `dropDuplicates`. */
  readonly isFirstValue: boolean;
}

/** Between tasks, a group is its keys, then its cells, then its states. */
export interface Layout {
  readonly cells: readonly Cell[];
  readonly library: readonly LibraryAggregate[];
  readonly results: readonly (HotAggregate | LibraryAggregate)[];
  readonly stateTypes: readonly DataType[];
}

/** Stands for a state, which is held and sent as it is. */
const opaqueType: DataType = { kind: "variant" };

function valueCellOf({ name, args, type }: Invocation): CellKind | undefined {
  const from = args[0].type;
  if (name === "min" || name === "max") return isHeldAsNumbers(from) ? name : undefined;
  if (name !== "sum" && name !== "avg") return undefined;
  if (type.kind === "double") return isFloating(from) || isIntegral(from) ? "doubleSum" : undefined;
  return isIntegral(from) || from.kind === "decimal" ? "sum" : undefined;
}

function whereChosen(arg: Expr, filter: Expr | undefined): Expr {
  return filter ? { kind: "case", args: [filter, arg, literal(null, arg.type)], type: arg.type, nullable: true } : arg;
}

function stateTypeOf({ kind, input }: Cell): DataType {
  if (kind === "rows" || kind === "nulls") return bigintType;
  return kind === "doubleSum" || isFloating((input as Expr).type) ? doubleType : decimalType(38, 0);
}

export function layoutOf(calls: readonly Invocation[], hasKeys: boolean): Layout {
  const numbers = new ExprNumbers();
  const cells: Cell[] = [];
  const places = new Map<string, number>();
  const placeOf = (kind: CellKind, input?: Expr): number => {
    const key = `${kind} ${input && numbers.of(input)}`;
    if (!places.has(key)) places.set(key, cells.push({ kind, input }) - 1);
    return places.get(key) as number;
  };
  const results = calls.map((call): HotAggregate | LibraryAggregate => {
    const { name, args, filter } = call;
    const kind = args.length === 1 && call.options === undefined ? valueCellOf(call) : undefined;
    if (!kind && !(name === "count" && args.length <= 1)) {
      const inputs = args.map((arg) =>
        arg.kind === "column" || arg.kind === "literal" ? arg : whereChosen(arg, filter),
      );
      const isFirstValue = hasKeys && name === "first" && !filter && !(call.ignoreNulls && args[0].nullable);
      return { call, inputs: filter ? [...inputs, filter] : inputs, isFirstValue };
    }
    const input = whereChosen(args[0] ?? literal(true, booleanType), filter);
    const nulls = input.nullable ? placeOf("nulls", input) : undefined;
    return { call, rows: placeOf("rows"), nulls, value: kind && placeOf(kind, input) };
  });
  const library = results.filter((result) => "inputs" in result);
  return {
    cells,
    library,
    results,
    stateTypes: [
      ...cells.map(stateTypeOf),
      ...library.map(({ call, isFirstValue }) => (isFirstValue ? call.type : opaqueType)),
    ],
  };
}
