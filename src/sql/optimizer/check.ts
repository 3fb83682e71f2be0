import type { Plan } from "../plan/plan.js";
import { outerColumns } from "../plan/walk.js";

/** A rule that loses a column would otherwise fail far from its cause, or worse, not at all. */
export function checkedRule(rule: (plan: Plan) => Plan, name = rule.name): (plan: Plan) => Plan {
  return (before) => {
    const after = rule(before);
    const [missing] = outerColumns(after).values();
    if (missing) throw new Error(`After ${name}, the plan names the column ${missing.name}, which nothing gives.`);
    const isSame =
      after.output.length === before.output.length &&
      after.output.every(({ id }, place) => id === before.output[place].id);
    if (!isSame) throw new Error(`${name} changed the columns of the plan.`);
    return after;
  };
}
