import { allOf, filter, join, select } from "../../plan/build.js";
import { conjunctsOf, type Expr, isVolatile } from "../../plan/expression.js";
import type { Join, Plan } from "../../plan/plan.js";
import { columnsIn, mapChildren } from "../../plan/walk.js";
import { conditionOf, idsOf, namesOnly, partition } from "../expressions.js";
import { EqualColumns, equatedBy } from "./equal-columns.js";
import { type Estimator, keyPairOf } from "./estimates.js";
import { type Candidate, type Link, searchJoinOrder } from "./join-search.js";
import { keySelectivity, selectivity } from "./selectivity.js";

/** Inner joins that may be done in any order. */
interface Cluster {
  readonly inputs: Plan[];
  readonly conditions: Expr[];
}

/** Their number grows with the square of the inputs'. */
const mostInputsWithImpliedLinks = 20;

function isMovable(plan: Plan): boolean {
  return plan.kind === "join" && !plan.broadcast && !(plan.condition && isVolatile(plan.condition));
}

function isCluster(plan: Plan): boolean {
  if (plan.kind === "join") return plan.type === "inner" && isMovable(plan);
  const onlySelects =
    plan.kind === "project" && plan.items.every(({ column, expr }) => expr.kind === "column" && expr.id === column.id);
  return onlySelects && isCluster(plan.children[0]);
}

function gather(plan: Plan, cluster: Cluster = { inputs: [], conditions: [] }): Cluster {
  if (!isCluster(plan)) cluster.inputs.push(plan);
  else for (const child of plan.children) gather(child, cluster);
  if (plan.kind === "join" && isCluster(plan)) cluster.conditions.push(...conjunctsOf(plan.condition));
  return cluster;
}

class JoinOrder {
  constructor(private readonly estimate: Estimator) {}

  order(plan: Plan): Plan {
    if (plan.kind === "join" && (plan.type === "semi" || plan.type === "anti") && isMovable(plan))
      return this.placeSemiJoin(plan);
    if (plan.kind !== "join" || !isCluster(plan)) return mapChildren(plan, (child) => this.order(child));
    return select(this.build(this.clusterOf(plan)), plan.output);
  }

  private clusterOf(plan: Plan): Cluster {
    const { inputs, conditions } = gather(plan);
    return { inputs: inputs.map((input) => this.order(input)), conditions };
  }

  /** A semi join on one input of a cluster goes first, unless the other joins leave it far fewer rows to test. */
  private placeSemiJoin(plan: Join): Plan {
    const right = this.order(plan.children[1]);
    const test = (left: Plan): Plan => join(plan.type, left, right, plan.condition, plan);
    if (!isCluster(plan.children[0])) return test(this.order(plan.children[0]));
    const cluster = this.clusterOf(plan.children[0]);
    const whole = this.build(cluster);
    const place = cluster.inputs.findIndex(
      ({ output }) => plan.condition && namesOnly(plan.condition, idsOf([...output, ...right.output])),
    );
    if (place < 0 || this.estimate(whole).rows < this.estimate(test(cluster.inputs[place])).rows / 2)
      return select(test(whole), plan.output);
    return select(
      this.build({ ...cluster, inputs: cluster.inputs.with(place, test(cluster.inputs[place])) }),
      plan.output,
    );
  }

  private build({ inputs, conditions: written }: Cluster): Plan {
    // Execution chooses the sides of a single join, and rows keep the order that the user would expect.
    if (inputs.length === 2) return join("inner", inputs[0], inputs[1], conditionOf(written));
    const ids = inputs.map(({ output }) => idsOf(output));
    const placesOf = (condition: Expr): number[] => {
      const named = [...columnsIn([condition]).keys()];
      return ids.flatMap((own, place) => (named.some((id) => own.has(id)) ? [place] : []));
    };
    const maskOf = (condition: Expr): bigint =>
      placesOf(condition).reduce((mask, place) => mask | (1n << BigInt(place)), 0n);
    const masks = new Map(written.map((condition) => [condition, maskOf(condition)]));
    const linked = new Set(masks.values());
    // From `a = b` and `b = c`, the inputs of `a` and `c` can be joined too.
    const equal = new EqualColumns();
    for (const condition of written) equal.add(condition);
    for (const equality of inputs.length <= mostInputsWithImpliedLinks ? equal.equalities() : []) {
      const mask = maskOf(equality);
      if (!linked.has(mask) && placesOf(equality).length === 2) masks.set(equality, mask);
    }
    const conditions = [...masks.keys()];
    const links = [...new Set(masks.values())].map((mask): Link => {
      const own = conditions.filter((condition) => masks.get(condition) === mask);
      const places = placesOf(own[0]);
      const sides = places.map((place) => this.estimate(inputs[place]));
      const pairOf = (condition: Expr): [Expr, Expr] | undefined =>
        places.length === 2 ? keyPairOf(condition, ids[places[0]], ids[places[1]]) : undefined;
      const [keys, rest] = partition(own, (condition) => pairOf(condition) !== undefined);
      const all = { rows: 1, spreads: new Map(sides.flatMap(({ spreads }) => [...spreads])) };
      const share =
        keySelectivity(
          keys.map((key) => pairOf(key) as [Expr, Expr]),
          [sides[0], sides[1]],
        ) * selectivity(conditionOf(rest), all);
      const sets = own.map((condition) => equatedBy(condition)?.map((column) => equal.setOf(column))[0]);
      return { inputs: mask, selectivity: share, hasKey: keys.length > 0, equates: sets.map((set) => set ?? {}) };
    });
    let waiting = conditions;
    const applied = new EqualColumns();
    const assemble = (tree: Candidate): Plan => {
      const sides = tree.sides?.map(assemble);
      const [possible, later] = partition(
        waiting,
        (condition) => ((masks.get(condition) as bigint) & ~tree.inputs) === 0n,
      );
      waiting = later;
      const ready = possible.filter((condition) => applied.add(condition));
      if (sides) return join("inner", sides[0], sides[1], conditionOf(ready));
      const input = inputs[tree.inputs.toString(2).length - 1];
      return ready.length > 0 ? filter(input, allOf(ready)) : input;
    };
    const rows = inputs.map((input) => this.estimate(input).rows);
    return assemble(
      searchJoinOrder(
        rows,
        links.toSorted((a, b) => b.equates.length - a.equates.length),
      ),
    );
  }
}

/** Orders inner joins so that the fewest rows pass between them, with the smaller side of each on the right. */
export function orderJoins(plan: Plan, estimate: Estimator): Plan {
  return new JoinOrder(estimate).order(plan);
}
