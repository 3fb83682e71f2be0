import { aggregate, allOf, filter, join, named, node, project, select } from "../../plan/build.js";
import { type Column, conjunctsOf, type Expr, literal, type Named } from "../../plan/expression.js";
import type { Aggregate, Join, Limit, Plan, Union } from "../../plan/plan.js";
import { mapExprs, outerColumns, somePlan } from "../../plan/walk.js";
import { intType } from "../../types/data-type.js";
import { notSupported } from "../../types/errors.js";
import { copyPlan } from "../copy.js";
import {
  coalesce,
  conditionOf,
  idsOf,
  isLiteral,
  pairUp,
  predicate,
  renewed,
  rowNumber,
  sameValues,
  substitute,
} from "../expressions.js";
import { emptyResultOf } from "./distinct-aggregates.js";
import { dependsOn, type Pulled } from "./pull-up.js";

/** A plan that gives its rows for every outer value at once. `tags` say which value a row belongs to. */
interface Tagged {
  readonly plan: Plan;
  readonly tags: readonly Column[];
}

/** The same columns as a later node gives them, which an outer join may have made nullable. */
function asGivenBy(plan: Plan, columns: readonly Column[]): Column[] {
  return columns.map(({ id }) => plan.output.find((column) => column.id === id) as Column);
}

function passed(columns: readonly Column[]): Named[] {
  return columns.map((column) => named(column));
}

/** Gives groups that had no rows what the aggregates give for none, such as a count of 0. */
export function withEmptyResults(joined: Plan, aggregates: Aggregate["aggregates"], found: readonly Column[]): Expr[] {
  return asGivenBy(joined, found).map((column, place) => {
    const empty = emptyResultOf(aggregates[place].expr);
    return isLiteral(empty, null) ? column : coalesce(column, empty);
  });
}

/** Neumann and Kemper's unnesting: runs a subquery once, on the distinct outer values, instead of once for each row. */
class Unnesting {
  private readonly outerIds: Set<number>;

  constructor(
    private readonly outer: readonly Column[],
    private readonly domain: () => Plan,
  ) {
    this.outerIds = idsOf(outer);
  }

  tag(plan: Plan): Tagged {
    if (!dependsOn(plan, this.outerIds)) {
      const domain = this.domain();
      return { plan: join("inner", plan, domain), tags: domain.output };
    }
    if (plan.kind === "join") return this.tagJoin(plan);
    if (plan.kind === "union") return this.tagUnion(plan);
    if (plan.kind === "limit") return this.tagLimit(plan);
    if (plan.children.length !== 1) throw notSupported("a recursive query that names a column of an outer query");
    const { plan: child, tags } = this.tag(plan.children[0] as Plan);
    const own = node({ ...mapExprs(plan, (expr) => this.localize(expr, tags)), children: [child] } as Plan) as Plan;
    switch (own.kind) {
      case "project":
        return {
          plan: project(child, [...own.items.filter(({ column }) => !idsOf(tags).has(column.id)), ...passed(tags)]),
          tags,
        };
      case "aggregate":
        return this.tagAggregate(own, tags);
      case "window":
        return { plan: { ...own, partitionBy: [...tags, ...own.partitionBy] }, tags };
      case "expand": {
        const copies = tags.map((tag) => renewed(tag));
        const projections = own.projections.map((projection) => [...projection, ...tags]);
        return { plan: { ...own, projections, output: [...own.output, ...copies] }, tags: copies };
      }
      case "sort":
      case "repartition":
        return { plan: child, tags };
      default:
        return { plan: own, tags };
    }
  }

  private localize(expr: Expr, tags: readonly Column[]): Expr {
    return substitute(expr, pairUp(this.outer, tags));
  }

  private tagAggregate(plan: Aggregate, tags: readonly Column[]): Tagged {
    const [child] = plan.children;
    if (plan.keys.length > 0) return { plan: aggregate(child, [...plan.keys, ...passed(tags)], plan.aggregates), tags };
    const found = plan.aggregates.map(({ column, expr }) => ({ column: renewed(column), expr }));
    const domain = this.domain();
    const joined = join("left", domain, aggregate(child, passed(tags), found), allOf(sameValues(domain.output, tags)));
    const results = withEmptyResults(
      joined,
      found,
      found.map(({ column }) => column),
    );
    const items = plan.aggregates.map(({ column }, place) => ({ column, expr: results[place] }));
    return { plan: project(joined, [...items, ...passed(domain.output)]), tags: domain.output };
  }

  private tagLimit(plan: Limit): Tagged {
    const sorted = liftSort(plan.children[0]);
    const { plan: child, tags } = this.tag(sorted);
    const orders = sorted.kind === "sort" ? sorted.orders : [];
    const orderBy = orders.map((order) => ({ ...order, expr: this.localize(order.expr, tags) }));
    const number = { ...rowNumber(), frame: { unit: "rows", start: "unbounded", end: "current" } as const };
    const numbered = node({ kind: "window", children: [child], partitionBy: tags, orderBy, functions: [number] });
    const bound = (name: string, rows: number): Expr =>
      predicate(name, number.column, literal(Math.min(rows, 2 ** 31 - 1), intType));
    return { plan: filter(numbered, allOf([bound(">", plan.offset), bound("<=", plan.offset + plan.count)])), tags };
  }

  private tagUnion(plan: Union): Tagged {
    const tags = this.outer.map((column) => renewed(column, true));
    const children = plan.children.map((child) => {
      const tagged = this.tag(child);
      return select(tagged.plan, [...child.output, ...tagged.tags]);
    });
    return { plan: { ...plan, children, output: [...plan.output, ...tags] }, tags };
  }

  private tagJoin(plan: Join): Tagged {
    const { type } = plan;
    const [leftDepends, rightDepends] = plan.children.map((child) => dependsOn(child, this.outerIds));
    // A side whose unmatched rows are kept has them once for each outer value.
    const tagsRight = rightDepends || type === "right" || type === "full";
    const tagsLeft = leftDepends || !tagsRight || (type !== "inner" && type !== "right");
    const left = tagsLeft ? this.tag(plan.children[0]) : { plan: plan.children[0], tags: undefined };
    const right = tagsRight ? this.tag(plan.children[1]) : { plan: plan.children[1], tags: undefined };
    const tags = (type === "right" ? right.tags : (left.tags ?? right.tags)) as readonly Column[];
    const conditions = [
      ...(left.tags && right.tags ? sameValues(left.tags, right.tags) : []),
      ...conjunctsOf(plan.condition).map((condition) => this.localize(condition, tags)),
    ];
    const joined = join(type, left.plan, right.plan, conditionOf(conditions), plan);
    if (type !== "full") return { plan: joined, tags };
    const others = asGivenBy(joined, right.tags as readonly Column[]);
    const either = asGivenBy(joined, tags).map((tag, place) => named(coalesce(tag, others[place])));
    return { plan: project(joined, [...passed(joined.output), ...either]), tags: either.map(({ column }) => column) };
  }
}

/** Moves a sort above the projections over it, which then carry its columns along. */
function liftSort(plan: Plan): Plan {
  if (plan.kind !== "project") return plan;
  const sort = liftSort(plan.children[0]);
  if (sort.kind !== "sort") return plan;
  const given = idsOf(plan.output);
  const wider = project(sort.children[0], [...plan.items, ...passed(sort.output.filter(({ id }) => !given.has(id)))]);
  return node({ ...sort, children: [wider] });
}

/** Handles any correlation, at the price of reading `left` twice. Gives the `left` to use in place of the original. */
export function unnest(left: Plan, right: Plan): Pulled & { readonly left: Plan } {
  const needed = outerColumns(right);
  const places = [...new Map(left.output.map(({ id }, place) => [id, place]))]
    .filter(([id]) => needed.has(id))
    .map(([, place]) => place);
  const canShare = outerColumns(left).size === 0 && !somePlan(left, ({ kind }) => kind === "previousRound");
  const rows: Plan = canShare ? { kind: "shared", children: [], plan: left, output: left.output } : left;
  const domain = (): Plan => {
    const copy = copyPlan(rows);
    return aggregate(copy, passed(places.map((place) => copy.output[place])), []);
  };
  const outer = places.map((place) => left.output[place]);
  const { plan, tags } = new Unnesting(outer, domain).tag(right);
  return { left: rows, plan, conditions: sameValues(outer, tags) };
}
