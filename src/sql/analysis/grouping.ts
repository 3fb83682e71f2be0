import { aggregate, named } from "../plan/build.js";
import { type Column, type Expr, literal, mapArgs, type Named, newColumn } from "../plan/expression.js";
import { type Plan, planOf } from "../plan/plan.js";
import { columnsIn } from "../plan/walk.js";
import type { Grouping, Term } from "../syntax/tree.js";
import { booleanType, intType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { someType } from "../types/order.js";
import { type Exact, exact } from "../types/value.js";
import type { Definition, Definitions } from "./definitions.js";
import { exprsOfCall, idsOf, substitute, substituteInPlan } from "./rewriting.js";
import { quoted } from "./spelling.js";

const mostSets = 4096;
const mostKeysOfSets = 64;

type Sets = readonly (readonly Expr[])[];

function tooManySets(): SqlError {
  return new SqlError(
    "GROUPING_SIZE_LIMIT_EXCEEDED",
    `GROUP BY takes at most ${mostSets} grouping sets, of ${mostKeysOfSets} keys.`,
  );
}

function setsOfKind(kind: Grouping["kind"], parts: Sets): Sets {
  if (kind === "rollup")
    return [...parts.keys(), parts.length].map((left) => parts.slice(0, parts.length - left).flat());
  if (kind !== "cube") return parts;
  if (2 ** parts.length > mostSets) throw tooManySets();
  const isDropped = (number: number, place: number): boolean => ((number >> (parts.length - 1 - place)) & 1) === 1;
  return Array.from({ length: 2 ** parts.length }, (_, number) =>
    parts.filter((_, place) => !isDropped(number, place)).flat(),
  );
}

export function hasSets(groupBy: readonly Grouping[] | "all" | undefined): boolean {
  return typeof groupBy === "object" && groupBy.some(({ kind }) => kind !== "term");
}

/** The keys in the order written, and the sets of them if there is more to it than one plain list. */
export function expandGroupings(
  groupBy: readonly Grouping[],
  bind: (term: Term) => Expr[],
): { keys: Expr[]; sets?: Sets } {
  const keys: Expr[] = [];
  let sets: Sets = [[]];
  for (const grouping of groupBy) {
    const parts = (grouping.kind === "term" ? [[grouping.term]] : grouping.sets).map((set) => set.flatMap(bind));
    const listed = grouping.kind === "term" ? undefined : grouping.keys?.flatMap(bind);
    keys.push(...(listed ?? []), ...parts.flat());
    const own = setsOfKind(grouping.kind, parts);
    if (sets.length * own.length > mostSets) throw tooManySets();
    sets = sets.flatMap((before) => own.map((set) => [...before, ...set]));
  }
  return { keys, sets: hasSets(groupBy) ? sets : undefined };
}

/** A GROUP BY, which makes the `aggregate` step and puts later expressions in terms of its columns. */
export class Groups {
  private readonly keys = new Map<number, Named>();
  private readonly sets?: readonly ReadonlySet<number>[];
  private readonly setNumber = newColumn("grouping_set", intType, false);
  private readonly inputIds: ReadonlySet<number>;

  constructor(
    private readonly input: Plan,
    private readonly definitions: Definitions,
    keys: readonly Expr[],
    sets?: Sets,
  ) {
    this.inputIds = idsOf(input.output);
    for (const expr of keys) {
      if (someType(expr.type, ({ kind }) => kind === "variant")) {
        throw new SqlError(
          "GROUP_EXPRESSION_TYPE_IS_NOT_ORDERABLE",
          `Values of type ${typeSql(expr.type)} cannot be grouped.`,
        );
      }
      const print = definitions.prints.of(expr);
      if (this.keys.has(print)) continue;
      const name = expr.kind === "column" ? expr.name : "key";
      const isPassedOn = !sets && expr.kind === "column" && this.inputIds.has(expr.id);
      this.keys.set(print, { column: isPassedOn ? expr : newColumn(name, expr.type, expr.nullable || !!sets), expr });
    }
    if (sets && this.keys.size > mostKeysOfSets) throw tooManySets();
    this.sets = sets?.map((set) => new Set(set.map((key) => definitions.prints.of(key))));
  }

  /** Whether `expr` has one value in each group. */
  covers(expr: Expr): boolean {
    return this.ungrouped(expr) === undefined;
  }

  ungrouped(expr: Expr): Column | undefined {
    let found: Column | undefined;
    this.replace(expr, (column) => {
      found ??= column;
    });
    return found;
  }

  readonly rewrite = (expr: Expr): Expr =>
    this.replace(expr, ({ name }, isInSubquery) => {
      if (this.keys.size === 0) {
        const message = `The query has aggregates but no GROUP BY, so ${quoted(name)} has no one value. Group by it, or aggregate it.`;
        throw new SqlError("MISSING_GROUP_BY", message, expr.origin);
      }
      throw new SqlError(
        isInSubquery ? "SCALAR_SUBQUERY_IS_IN_GROUP_BY_OR_AGGREGATE_FUNCTION" : "MISSING_AGGREGATION",
        `${quoted(name)} is neither in GROUP BY nor inside an aggregate. Add it to GROUP BY, or write any_value(${name}).`,
        expr.origin,
      );
    });

  plan(): Plan {
    const { input, sets, setNumber } = this;
    const keys = [...this.keys.values()];
    const aggregates = this.definitions.aggregates.map(({ column, call }) => ({ column, expr: call }));
    if (!sets || (sets.length === 1 && keys.length === 0)) return aggregate(input, keys, aggregates);
    const read = [...columnsIn(aggregates.flatMap(({ expr }) => exprsOfCall(expr))).values()];
    const passed = read.filter(({ id }) => this.inputIds.has(id));
    const copies = new Map(passed.map((column) => [column.id, newColumn(column.name, column.type, column.nullable)]));
    const computed = keys.map(({ expr }) => named(expr));
    const items = [
      ...input.output.map((column) => named(column)),
      ...computed.filter(({ column, expr }) => column !== expr),
    ];
    const source: Plan = { kind: "project", children: [input], items, output: items.map(({ column }) => column) };
    const prints = [...this.keys.keys()];
    const projections = sets.map((set, number) => [
      ...passed,
      ...computed.map(({ column }, index) => (set.has(prints[index]) ? column : literal(null, column.type))),
      literal(number, intType),
    ]);
    const groupColumns = [...keys.map(({ column }) => column), setNumber];
    const expanded: Plan = {
      kind: "expand",
      children: [source],
      projections,
      output: [...copies.values(), ...groupColumns],
    };
    const onCopies = (expr: Expr): Expr => substitute(expr, ({ id }) => copies.get(id));
    return aggregate(
      expanded,
      groupColumns.map((column) => named(column)),
      aggregates.map(({ column, expr }) => ({
        column,
        expr: { ...expr, args: expr.args.map(onCopies), filter: expr.filter && onCopies(expr.filter) },
      })),
    );
  }

  private replace(
    expr: Expr,
    onUngrouped: (column: Column, isInSubquery: boolean) => void,
    isInSubquery = false,
  ): Expr {
    if (expr.kind === "literal") return expr;
    const key = this.keys.get(this.definitions.prints.of(expr));
    if (key) return key.column;
    if (expr.kind === "column") {
      if (this.inputIds.has(expr.id)) onUngrouped(expr, isInSubquery);
      const grouping = this.definitions.groupings.find(({ column }) => column.id === expr.id);
      return grouping ? this.valueOf(grouping) : expr;
    }
    const changed = mapArgs(expr, (arg) => this.replace(arg, onUngrouped, isInSubquery));
    if (changed.kind !== "subquery") return changed;
    return { ...changed, plan: substituteInPlan(planOf(changed), (column) => this.replace(column, onUngrouped, true)) };
  }

  /** `grouping` and `grouping_id` are constant in each set. */
  private valueOf({ form, args, column: { type } }: Definition & { kind: "grouping" }): Expr {
    if (!this.sets)
      throw new SqlError("UNSUPPORTED_GROUPING_EXPRESSION", `${form} needs GROUPING SETS, CUBE or ROLLUP.`);
    const all = [...this.keys.keys()];
    const asked = args.length > 0 ? args.map((arg) => this.definitions.prints.of(arg)) : all;
    if (form === "grouping" && !this.keys.has(asked[0])) {
      throw new SqlError("GROUPING_COLUMN_MISMATCH", "The argument of grouping must be one of the keys of GROUP BY.");
    }
    if (form === "grouping_id" && asked.join() !== all.join()) {
      throw new SqlError(
        "GROUPING_ID_COLUMN_MISMATCH",
        "grouping_id takes no arguments, or all the keys of GROUP BY in order.",
      );
    }
    const numbersByValue = new Map<Exact, Expr[]>();
    for (const [number, set] of this.sets.entries()) {
      const value = exact(
        BigInt.asIntN(
          64,
          asked.reduce((bits, print) => bits * 2n + (set.has(print) ? 0n : 1n), 0n),
        ),
      );
      numbersByValue.set(value, [...(numbersByValue.get(value) ?? []), literal(number, intType)]);
    }
    const branches = [...numbersByValue].flatMap(([value, numbers]): Expr[] => [
      { kind: "in", args: [this.setNumber, ...numbers], type: booleanType, nullable: false },
      literal(value, type),
    ]);
    branches.splice(-2, 1);
    return branches.length === 1 ? branches[0] : { kind: "case", args: branches, type, nullable: false };
  }
}
