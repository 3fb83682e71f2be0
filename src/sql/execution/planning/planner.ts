import { entryOf } from "../../../core/internal.js";
import { valuesIn } from "../../columns/view.js";
import { type Expr, isVolatile, literal, newColumn, rewriteExpr, typesOf } from "../../plan/expression.js";
import { type Plan, type Project, planOf, type Recursive } from "../../plan/plan.js";
import { columnsIn, exprsOf, mapExprs } from "../../plan/walk.js";
import { SqlError } from "../../types/errors.js";
import type { Value } from "../../types/value.js";
import { plansBelow, subqueriesOf } from "../explain.js";
import { callsUser } from "../expressions/compiler.js";
import { tooManyRows } from "../operators/join/matcher.js";
import { Exchanges, type Held } from "./exchanges.js";
import { routeFilters } from "./filter-routes.js";
import { aggregated, windowed } from "./grouping.js";
import type { Jobs } from "./jobs.js";
import { JoinPlanner } from "./joins.js";
import { counted, listed, scanned, united } from "./leaves.js";
import { limited, repartitioned, sorted } from "./ordering.js";
import { type Demand, everything, type RuntimeFilter, type Scope } from "./scope.js";
import { reseeded } from "./seeds.js";
import type { Stream } from "./stream.js";
import { Tuning } from "./tuning.js";

function someBelow(root: Plan, test: (plan: Plan) => boolean): boolean {
  const reached = new Set([root]);
  for (const plan of reached) {
    if (test(plan)) return true;
    for (const below of plansBelow(plan)) reached.add(below);
  }
  return false;
}

export function dependsOnPartitions(root: Plan): boolean {
  return someBelow(
    root,
    (plan) => plan.kind === "sample" || (plan.kind === "sort" && !plan.global) || exprsOf(plan).some(isVolatile),
  );
}

/** Plans a query from the top and runs it from the bottom: each stage is shaped by what those before it measured. */
export class Planner implements Scope {
  readonly tuning: Tuning;
  readonly exchanges: Exchanges;
  private readonly kept = new Map<Plan, Promise<Held>>();
  private readonly scalars = new Map<Plan, Promise<Value>>();

  /** Each round of a recursive query has a planner of its own. */
  constructor(
    readonly jobs: Jobs,
    private readonly showsPartitions: boolean,
    private readonly round?: { readonly outer: Planner; readonly loopId: number; readonly previous: Held },
  ) {
    this.tuning = round?.outer.tuning ?? new Tuning(jobs.context);
    this.exchanges = new Exchanges(jobs, this.tuning);
  }

  async streamOf(plan: Plan, demand: Demand): Promise<Stream> {
    // Deep plans then take no stack.
    await undefined;
    const { below, staying } = routeFilters(plan, demand.filters);
    let stream = (await this.operator(plan, below, demand)).ending(plan);
    for (const { column, keys, isStrict } of staying) {
      const filter = await keys;
      if (filter) this.jobs.profiler.note(plan, `filtered by a join's keys on ${column.name}`);
      stream = filter?.apply(stream, column, isStrict) ?? stream;
    }
    return stream;
  }

  async resolved<P extends Plan>(plan: P): Promise<P> {
    const subqueries = subqueriesOf(plan);
    if (subqueries.length === 0) return plan;
    const values = await Promise.all(subqueries.map((subquery) => this.ownerOf(subquery).scalar(subquery)));
    const replace = (expr: Expr): Expr => {
      if (expr.kind !== "subquery") return expr;
      if (expr.form !== "scalar") throw new Error(`The optimizer left an ${expr.form} subquery in the plan.`);
      return literal(values[subqueries.indexOf(planOf(expr))], expr.type);
    };
    return mapExprs(plan, (expr) => rewriteExpr(expr, replace)) as P;
  }

  private async operator(original: Plan, below: readonly RuntimeFilter[][], demand: Demand): Promise<Stream> {
    switch (original.kind) {
      case "scan":
        return scanned(await this.resolved(original), demand.filters, this);
      case "values":
        return listed(original, this);
      case "range":
        return counted(original, this.showsPartitions, this);
      case "join": {
        const output = original.output.filter(({ id }) => demand.columns?.has(id) ?? true);
        return new JoinPlanner({ ...(await this.resolved(original)), output }, original, this).stream(below);
      }
      case "union": {
        const streams = original.children.map((child, at) =>
          this.streamOf(child, { filters: below[at], rows: demand.rows }),
        );
        return united(await Promise.all(streams), original, this);
      }
      case "shared":
        return this.exchanges.spread({
          ...(await this.ownerOf(original.plan).shared(original.plan)),
          columns: original.output,
        });
      case "recursive":
        return this.recursive(original, demand.rows);
      case "previousRound":
        return this.exchanges.spread({ ...this.previousRound(original.loopId), columns: original.output });
      default:
        return this.unary(original, below[0], demand.rows);
    }
  }

  private async unary(original: Plan, filters: readonly RuntimeFilter[], wanted: number | undefined): Promise<Stream> {
    const passedOn = original.kind === "project" ? wanted : undefined;
    const rows = original.kind === "limit" ? original.offset + original.count : passedOn;
    const used =
      original.kind === "project" || original.kind === "aggregate" ? columnsIn(exprsOf(original)) : undefined;
    const [given, plan] = await Promise.all([
      this.streamOf(original.children[0] as Plan, { filters, rows, columns: used }),
      this.resolved(original),
    ]);
    const isUsers = exprsOf(plan).some(callsUser);
    const input =
      isUsers && (plan.kind === "project" || plan.kind === "filter")
        ? this.exchanges.spreadThinly(given, original)
        : given;
    const { columns } = input;
    switch (plan.kind) {
      case "project":
        return this.projected(input, plan);
      case "filter":
        return input.filtered(plan.condition);
      case "expand":
        return input
          .followedBy({ kind: "expand", columns, projections: plan.projections }, plan.output, isUsers)
          .with({ clusteredBy: undefined });
      case "generate": {
        const { generator, generated, outer } = plan;
        return input.followedBy(
          { kind: "generate", columns, generator, types: typesOf(generated), outer },
          plan.output,
          isUsers,
        );
      }
      case "sample": {
        const { lower, upper, withReplacement, seed } = plan;
        return input.followedBy({ kind: "sample", lower, upper, withReplacement, seed });
      }
      case "aggregate":
        return aggregated(input, plan, original, this);
      case "window":
        return windowed(input, plan, original, this);
      case "sort":
        return sorted(input, plan, original, wanted, this);
      case "limit":
        return limited(input, plan, this);
      case "repartition":
        return repartitioned(input, plan, original, this);
      default:
        throw new Error(`The optimizer left a ${plan.kind} in the plan.`);
    }
  }

  private projected(input: Stream, { items, output }: Project): Stream {
    let stream = input;
    const exprs = items.map(({ expr: call }) => {
      if (call.kind !== "udf" || !call.fn.isAsync) return call;
      const result = newColumn(call.fn.name, call.type, true);
      const step = { kind: "await", columns: stream.columns, call, concurrency: this.tuning.udfConcurrency } as const;
      stream = stream.followedBy(step, [...stream.columns, result], true);
      return result;
    });
    return stream.projected(exprs, output);
  }

  /** What does not change from round to round is computed once for all of them. */
  private ownerOf(plan: Plan): Planner {
    const { round } = this;
    const changes =
      round && someBelow(plan, (below) => below.kind === "previousRound" && below.loopId === round.loopId);
    return !round || changes ? this : round.outer.ownerOf(plan);
  }

  private shared(plan: Plan): Promise<Held> {
    return entryOf(this.kept, plan, async () => this.exchanges.keep(await this.streamOf(plan, everything), plan));
  }

  private scalar(plan: Plan): Promise<Value> {
    return entryOf(this.scalars, plan, async () => {
      const stream = (await this.streamOf(plan, everything)).followedBy({ kind: "limit", offset: 0, count: 2 });
      const parcel = await this.exchanges.gather(stream, plan);
      if (parcel.rows > 1) throw tooManyRows();
      return valuesIn(parcel.columns([0], this.jobs.classes).views[0], plan.output[0].type, parcel.rows)[0] ?? null;
    });
  }

  private previousRound(loopId: number): Held {
    const { round } = this;
    if (!round) throw new Error("The plan reads a previous round outside its recursive query.");
    return round.loopId === loopId ? round.previous : round.outer.previousRound(loopId);
  }

  private async recursive(plan: Recursive, wanted = Number.POSITIVE_INFINITY): Promise<Stream> {
    const { exchanges, jobs, showsPartitions, tuning } = this;
    const { loopId, mostRounds } = plan;
    const rounds: Held[] = [];
    let total = 0;
    let previous = await exchanges.keep(await this.streamOf(plan.children[0], everything), plan);
    while (previous.rows > 0) {
      rounds.push(previous);
      total += previous.rows;
      if (total >= wanted) break;
      if (mostRounds >= 0 && rounds.length > mostRounds) {
        const advice = "Raise MAX RECURSION LEVEL or spark.sql.cteRecursionLevelLimit.";
        throw new SqlError(
          "RECURSION_LEVEL_LIMIT_EXCEEDED",
          `The recursion goes on after ${mostRounds} rounds. ${advice}`,
        );
      }
      if (total > tuning.mostRecursiveRows && !Number.isFinite(wanted)) {
        const text = `The recursion goes on after ${tuning.mostRecursiveRows} rows. Raise spark.sql.cteRecursionRowLimit.`;
        throw new SqlError("RECURSION_ROW_LIMIT_EXCEEDED", text);
      }
      // Rounds on the driver never wait, and would keep a signal from being aborted.
      if (rounds.length % 64 === 0) await new Promise(setImmediate);
      const planner = new Planner(jobs, showsPartitions, { outer: this, loopId, previous });
      previous = await exchanges.keep(
        await planner.streamOf(reseeded(plan.children[1], rounds.length - 1), everything),
        plan,
      );
    }
    return united(
      rounds.map((round) => exchanges.spread(round)),
      plan,
      this,
    );
  }
}
