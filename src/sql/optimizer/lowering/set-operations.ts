import { aggregate, join, named, node, select } from "../../plan/build.js";
import type { Plan } from "../../plan/plan.js";
import { conditionOf, rowNumber, sameValues } from "../expressions.js";

function numberCopies(plan: Plan): Plan {
  const frame = { unit: "rows", start: "unbounded", end: "current" } as const;
  return node({
    kind: "window",
    children: [plan],
    partitionBy: plan.output,
    orderBy: [],
    functions: [{ ...rowNumber(), frame }],
  });
}

/** Replaces INTERSECT with a semi join and EXCEPT with an anti join. For ALL, the nth copy of a row matches the nth. */
export function lowerSetOperation(plan: Plan): Plan {
  if (plan.kind !== "setOperation") return plan;
  const [left, right] = plan.all ? plan.children.map(numberCopies) : plan.children;
  const type = plan.operation === "intersect" ? "semi" : "anti";
  const matched = join(type, left, right, conditionOf(sameValues(left.output, right.output)));
  if (plan.all) return select(matched, plan.output);
  if (plan.output.length === 0) return node({ kind: "limit", children: [matched], count: 1, offset: 0 });
  return aggregate(
    matched,
    plan.output.map((column) => named(column)),
    [],
  );
}
