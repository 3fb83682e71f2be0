import { aggregate, node, project, select } from "../../plan/build.js";
import type { Column } from "../../plan/expression.js";
import type { Plan } from "../../plan/plan.js";
import { columnsIn, exprsOf, mapChildren } from "../../plan/walk.js";
import { idsOf } from "../expressions.js";

type Needs = { has(id: number): boolean };

function placesOf(columns: readonly Column[], needs: Needs): number[] {
  return columns.flatMap(({ id }, place) => (needs.has(id) ? [place] : []));
}

function at<T>(items: readonly T[], places: readonly number[]): T[] {
  return places.map((place) => items[place]);
}

function firstOfEach<T>(items: readonly T[], idOf: (item: T) => number): T[] {
  const seen = new Set<number>();
  return items.filter((item) => seen.size < seen.add(idOf(item)).size);
}

/** Drops what the node itself makes and nobody needs. */
function narrow(plan: Plan, needs: Needs): Plan {
  const isNeeded = ({ column }: { column: Column }): boolean => needs.has(column.id);
  const places = placesOf(plan.output, needs);
  const output = at(plan.output, places);
  switch (plan.kind) {
    case "scan":
      return { ...plan, output, ordinals: at(plan.ordinals, places) };
    case "values":
      return places.length === plan.output.length
        ? plan
        : { ...plan, output, data: plan.data.map((row) => at(row, places)) };
    case "project":
      return project(
        plan.children[0],
        firstOfEach(plan.items.filter(isNeeded), ({ column }) => column.id),
      );
    case "aggregate":
      return aggregate(plan.children[0], plan.keys, plan.aggregates.filter(isNeeded));
    case "window":
      return plan.functions.some(isNeeded)
        ? node({ ...plan, functions: plan.functions.filter(isNeeded) })
        : narrow(plan.children[0], needs);
    case "expand":
      return { ...plan, output, projections: plan.projections.map((projection) => at(projection, places)) };
    case "union":
      return { ...plan, output, children: plan.children.map((child) => select(child, at(child.output, places))) };
    case "join":
      return plan.mark && !needs.has(plan.mark.id) ? narrow(plan.children[0], needs) : plan;
    default:
      return plan;
  }
}

const makesAllItGives = new Set<Plan["kind"]>(["project", "aggregate", "expand"]);

function prune(original: Plan, needs: Needs): Plan {
  const plan = narrow(original, needs);
  if (plan.kind === "union" || plan.kind === "recursive") return mapChildren(plan, pruneColumns);
  const own = columnsIn(exprsOf(plan));
  if (makesAllItGives.has(plan.kind)) return mapChildren(plan, (child) => prune(child, own));
  const all: Needs = { has: (id) => own.has(id) || needs.has(id) };
  return mapChildren(plan, (child) => {
    const pruned = prune(child, all);
    // The others hold or move their input's rows, so a column less is worth a projection.
    return plan.kind === "filter"
      ? pruned
      : select(
          pruned,
          firstOfEach(
            pruned.output.filter(({ id }) => all.has(id)),
            ({ id }) => id,
          ),
        );
  });
}

/** Reads, computes and carries only the columns that the result needs. */
export function pruneColumns(plan: Plan): Plan {
  return select(prune(plan, idsOf(plan.output)), plan.output);
}
