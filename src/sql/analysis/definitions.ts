import { named, node, project } from "../plan/build.js";
import { type Column, type Expr, type Invocation, isVolatile, type Named, newColumn } from "../plan/expression.js";
import type { FrameBound, Plan, Window } from "../plan/plan.js";
import { columnsIn } from "../plan/walk.js";
import { bigintType, tinyintType } from "../types/data-type.js";
import { Fingerprints } from "./fingerprints.js";
import { exprsOfCall, substitute } from "./rewriting.js";
import type { Collector, WindowCall } from "./scope.js";

export type Definition =
  | { readonly kind: "aggregate"; readonly column: Column; readonly call: Invocation }
  | { readonly kind: "grouping"; readonly column: Column; readonly form: string; readonly args: readonly Expr[] }
  | Step;

/** What is computed after any grouping. */
type Step =
  | { readonly kind: "item"; readonly column: Column; readonly expr: Expr }
  | { readonly kind: "window"; readonly column: Column; readonly window: WindowCall }
  | {
      readonly kind: "generated";
      readonly columns: readonly Column[];
      readonly call: Invocation;
      readonly outer: boolean;
    };

function inputsOf(definition: Definition): readonly Expr[] {
  switch (definition.kind) {
    case "item":
      return [definition.expr];
    case "window": {
      const { call, partitionBy, orderBy } = definition.window;
      return [...exprsOfCall(call), ...partitionBy, ...orderBy.map(({ expr }) => expr)];
    }
    case "grouping":
      return definition.args;
    default:
      return exprsOfCall(definition.call);
  }
}

function rewriteCall(call: Invocation, rewrite: (expr: Expr) => Expr): Invocation {
  return { ...call, args: call.args.map(rewrite), filter: call.filter && rewrite(call.filter) };
}

/** The columns that a SELECT computes. Each is a placeholder until `compute` adds its step to a plan. */
export class Definitions implements Collector {
  readonly prints = new Fingerprints();
  private readonly byId = new Map<number, Definition>();
  private readonly byPrint = new Map<string, Column>();
  readonly aggregates: (Definition & { kind: "aggregate" })[] = [];
  readonly groupings: (Definition & { kind: "grouping" })[] = [];
  /** Generators multiply the rows even if nothing reads their columns. */
  readonly generated: Column[] = [];

  kindOf({ id }: Column): Definition["kind"] | undefined {
    return this.byId.get(id)?.kind;
  }

  aggregate(written: Invocation, text: string): Column {
    const call = rewriteCall(written, (expr) => this.inline(expr));
    return this.once(this.prints.ofCall(call), () => {
      const definition = { kind: "aggregate", column: newColumn(text, call.type, call.nullable), call } as const;
      this.aggregates.push(definition);
      return definition;
    });
  }

  grouping(form: "grouping" | "grouping_id", written: readonly Expr[]): Column {
    const args = written.map((arg) => this.inline(arg));
    return this.once(`${form} ${args.map((arg) => this.prints.of(arg))}`, () => {
      const column = newColumn(form, form === "grouping" ? tinyintType : bigintType, false);
      const definition = { kind: "grouping", column, form, args } as const;
      this.groupings.push(definition);
      return definition;
    });
  }

  window(window: WindowCall, text: string): Column {
    const { call, frame } = window;
    const edges = [frame.start, frame.end].map((edge) =>
      typeof edge === "object" ? `#${this.prints.of(edge)}` : edge,
    );
    // A frame may be empty, where even an aggregate of values that are never null gives null.
    const nullable = call.nullable || !/^(count|row_number|(dense_|percent_)?rank|cume_dist|ntile)$/.test(call.name);
    return this.once(`${this.prints.ofCall(call)} ${this.specOf(window)} ${frame.unit} ${edges}`, () => ({
      kind: "window",
      column: newColumn(text, call.type, nullable),
      window,
    }));
  }

  item(name: string, expr: Expr, metadata?: Column["metadata"]): Column {
    const column = newColumn(name, expr.type, expr.nullable, metadata);
    this.byId.set(column.id, { kind: "item", column, expr });
    return column;
  }

  generator(call: Invocation, columns: readonly Column[], outer: boolean): void {
    const definition = { kind: "generated", columns, call, outer } as const;
    for (const { id } of columns) this.byId.set(id, definition);
    this.generated.push(...columns);
  }

  argumentsOfGenerator({ id }: Column): readonly Expr[] | undefined {
    const definition = this.byId.get(id);
    return definition?.kind === "generated" ? definition.call.args : undefined;
  }

  /** Writes out the items that an expression names. */
  inline(expr: Expr): Expr {
    return substitute(expr, ({ id }) => {
      const definition = this.byId.get(id);
      return definition?.kind === "item" ? this.inline(definition.expr) : undefined;
    });
  }

  /** The definitions that these expressions need, each after those that it needs itself. */
  neededBy(
    exprs: readonly Expr[],
    known: ReadonlySet<number> = new Set(),
    found = new Set<Definition>(),
  ): Set<Definition> {
    for (const id of columnsIn(exprs).keys()) {
      const definition = this.byId.get(id);
      if (!definition || known.has(id) || found.has(definition)) continue;
      if (definition.kind !== "aggregate" && definition.kind !== "grouping")
        this.neededBy(inputsOf(definition), known, found);
      found.add(definition);
    }
    return found;
  }

  /** These expressions, with all that their definitions read. */
  inputsOfAll(exprs: readonly Expr[]): Expr[] {
    return [...exprs, ...[...this.neededBy(exprs)].flatMap(inputsOf)];
  }

  needs(expr: Expr, ...kinds: Definition["kind"][]): boolean {
    return [...this.neededBy([expr])].some(({ kind }) => kinds.includes(kind));
  }

  /** Adds to `plan` the steps that `exprs` need. `rewrite` puts an expression in terms of the groups. */
  compute(start: Plan, exprs: readonly Expr[], rewrite: (expr: Expr) => Expr): Plan {
    if (this.byId.size === 0) return start;
    let plan = start;
    const known = new Set(plan.output.map(({ id }) => id));
    const needed = this.neededBy(exprs, known);
    let waiting = [...needed].filter((each): each is Step => each.kind !== "aggregate" && each.kind !== "grouping");
    const inputs = new Map(waiting.map((step) => [step, [...columnsIn(inputsOf(step)).keys()]]));
    const isMade = (id: number): boolean =>
      known.has(id) || !["item", "window", "generated"].includes(this.byId.get(id)?.kind ?? "");
    while (waiting.length > 0) {
      const ready = waiting.filter((step) => inputs.get(step)?.every(isMade));
      // Generators go first, so that windows and random items see each generated row.
      const kind = (["generated", "window", "item"] as const).find((each) => ready.some((step) => step.kind === each));
      const steps = new Set(ready.filter((step) => step.kind === kind));
      plan = this.addSteps(plan, [...steps], rewrite);
      for (const { id } of plan.output) known.add(id);
      waiting = waiting.filter((step) => !steps.has(step));
    }
    return plan;
  }

  private addSteps(start: Plan, steps: readonly Step[], rewrite: (expr: Expr) => Expr): Plan {
    let plan = start;
    const items: Named[] = [];
    const windows = new Map<string, (Step & { kind: "window" })[]>();
    for (const step of steps) {
      if (step.kind === "item") items.push({ column: step.column, expr: rewrite(step.expr) });
      else if (step.kind === "window") {
        const spec = this.specOf(step.window);
        windows.set(spec, [...(windows.get(spec) ?? []), step]);
      } else {
        const generator = rewriteCall(step.call, rewrite);
        plan = node({ kind: "generate", children: [plan], generator, generated: step.columns, outer: step.outer });
      }
    }
    for (const group of windows.values()) plan = addWindows(plan, group, rewrite);
    return items.length > 0 ? extend(plan, items) : plan;
  }

  private specOf({ partitionBy, orderBy }: WindowCall): string {
    return `${partitionBy.map((key) => this.prints.of(key))} / ${this.prints.ofOrders(orderBy)}`;
  }

  private once(print: string, define: () => Definition & { column: Column }): Column {
    let column = this.byPrint.get(print);
    if (!column) {
      const definition = define();
      column = definition.column;
      this.byId.set(column.id, definition);
      this.byPrint.set(print, column);
    }
    return column;
  }
}

const passedOn = new WeakMap<Column, Named>();

/** One object for each column, since a long chain of `withColumn` passes each on many times. */
function passOn(column: Column): Named {
  if (!passedOn.has(column)) passedOn.set(column, named(column));
  return passedOn.get(column) as Named;
}

/** Adds columns, to the projection on top if they need nothing that it computes. */
export function extend(plan: Plan, items: readonly Named[]): Plan {
  if (plan.kind === "project") {
    const needed = columnsIn(items.map(({ expr }) => expr));
    const isPassedOn = ({ column, expr }: Named): boolean => expr.kind === "column" && expr.id === column.id;
    if (plan.items.every((item) => !needed.has(item.column.id) || isPassedOn(item))) {
      return project(plan.children[0], [...plan.items, ...items]);
    }
  }
  return project(plan, [...plan.output.map(passOn), ...items]);
}

function addWindows(input: Plan, group: readonly (Step & { kind: "window" })[], rewrite: (expr: Expr) => Expr): Plan {
  const random: Named[] = [];
  const stable = (written: Expr): Expr => {
    const expr = rewrite(written);
    return isVolatile(expr) ? random[random.push(named(expr)) - 1].column : expr;
  };
  const bound = (edge: FrameBound): FrameBound => (typeof edge === "object" ? rewrite(edge) : edge);
  const partitionBy = group[0].window.partitionBy.map(stable);
  const orderBy = group[0].window.orderBy.map((order) => ({ ...order, expr: stable(order.expr) }));
  const functions: Window["functions"] = group.map(({ column, window: { call, frame } }) => ({
    column,
    expr: rewriteCall(call, stable),
    frame: { unit: frame.unit, start: bound(frame.start), end: bound(frame.end) },
  }));
  return node({
    kind: "window",
    children: [random.length > 0 ? extend(input, random) : input],
    partitionBy,
    orderBy,
    functions,
  });
}
