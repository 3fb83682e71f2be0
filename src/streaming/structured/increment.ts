import type { LongAccumulator, RDD } from "../../core/internal.js";
import { rddRelation } from "../../sql/api/row-sources.js";
import { schemaOfPlan } from "../../sql/commands/session-state.js";
import { type ExecutionContext, execute, rowsRdd } from "../../sql/execution/index.js";
import { optimize } from "../../sql/optimizer/index.js";
import { node, values } from "../../sql/plan/build.js";
import type { Column } from "../../sql/plan/expression.js";
import type { Plan, Scan } from "../../sql/plan/plan.js";
import type { Relation } from "../../sql/plan/relation.js";
import { isStreaming } from "../../sql/plan/streams.js";
import type { PlannedBatch } from "../engine/batch-log.js";
import type { MicroBatches } from "../engine/micro-batches.js";
import type { Update } from "../state/stage.js";
import type { Input } from "./inputs.js";
import type { Row, StatefulOperator } from "./operator.js";
import { planRelation, scanOf, Watcher } from "./relations.js";
import type { StreamPlan } from "./stream-plan.js";

export function sourceName(place: number): string {
  return `source-${place}`;
}

export function stateName(place: number): string {
  return `state-${place}`;
}

/** Turns a streaming plan into an ordinary one that gives one batch's output, running its stateful steps on the way. */
export class Increment {
  /** By the place of the source, the watermark and the operator in the stream's plan. */
  readonly sourceWatchers: Watcher[];
  readonly timeWatchers: Watcher[];
  readonly states: { rows: number; dropped: LongAccumulator }[] = [];
  private readonly releases: (() => void)[] = [];
  private readonly done = new Map<Plan, Plan>();

  constructor(
    private readonly stream: StreamPlan,
    private readonly inputs: readonly Input[],
    private readonly engine: MicroBatches,
    private readonly batch: PlannedBatch,
    private readonly context: ExecutionContext,
  ) {
    this.sourceWatchers = inputs.map(() => new Watcher(engine.sc));
    this.timeWatchers = [...stream.watermarks].map(() => new Watcher(engine.sc));
  }

  async planOf(plan: Plan): Promise<Plan> {
    if (!isStreaming(plan)) return plan;
    const result = this.done.get(plan) ?? (await this.rewrite(plan));
    this.done.set(plan, result);
    return result;
  }

  release(): void {
    if (!this.engine.sc.isStopped) for (const release of this.releases) release();
  }

  private async rewrite(plan: Plan): Promise<Plan> {
    if (plan.kind === "scan") return this.sliceOf(plan);
    if (plan.kind === "shared") return { ...plan, plan: await this.planOf(plan.plan) };
    const children: Plan[] = [];
    for (const child of plan.children) children.push(await this.planOf(child));
    const operator = this.stream.operators.get(plan);
    if (operator) return this.runOperator(operator, [...this.stream.operators.keys()].indexOf(plan), children);
    const own = node({ ...plan, children } as Plan);
    const watermark = this.stream.watermarks.get(plan);
    if (!watermark) return own;
    const watcher = this.timeWatchers[[...this.stream.watermarks.keys()].indexOf(plan)];
    return scanOf(planRelation(own, this.context, { time: watermark.time, watcher }), plan.output);
  }

  private async sliceOf(scan: Scan): Promise<Plan> {
    const place = this.stream.streams.indexOf(scan.relation);
    const input = this.inputs[place];
    const slice = await input.relationOf(await input.source.read(this.batch.slices[sourceName(place)], this.batch.id));
    if (!slice) return values(scan.output, []);
    const watcher = this.sourceWatchers[place];
    const counted: Relation = {
      description: slice.description,
      schema: slice.schema,
      statistics: () => slice.statistics(),
      scan: async (request, dialect) => watcher.watch(await slice.scan(request, dialect), request.output.length),
    };
    const ordinals = scan.ordinals.map((own) =>
      slice.schema.fields.findIndex(({ name }) => name === scan.relation.schema.fields[own].name),
    );
    return { ...scan, ordinals, relation: input.source.countOf ? slice : counted };
  }

  private async runOperator(operator: StatefulOperator, place: number, inputs: readonly Plan[]): Promise<Plan> {
    const { engine, batch, context } = this;
    const { sc, dialect } = context;
    const state = { rows: 0, dropped: sc.longAccumulator() };
    this.states[place] = state;
    const update = async <T>(placed: RDD<T>, change: Update<T, Row>, output: readonly Column[]): Promise<Plan> => {
      const updated = await engine.updateState(stateName(place), batch.id, placed, change);
      this.releases.push(updated.release);
      state.rows = updated.manifests.reduce((sum, { rows }) => sum + rows, 0);
      const empty = values(output, []);
      return updated.rows
        ? values(output, updated.rows)
        : scanOf(
            rddRelation(() => updated.output, schemaOfPlan(empty), false, updated.count),
            output,
          );
    };
    return operator.run(inputs, {
      lateUpTo: batch.id > 0 ? ((await engine.log.planned(batch.id - 1)).watermark ?? 0) : 0,
      watermark: batch.watermark ?? 0,
      dropped: state.dropped,
      partitions: await engine.partitionsOf(
        stateName(place),
        batch.id,
        Number(dialect.settings["spark.sql.shuffle.partitions"] ?? sc.defaultParallelism),
      ),
      rowsOf: async (plan) =>
        rowsRdd(
          await execute(await optimize(plan, dialect), context),
          plan.output.map(({ type }) => type),
        ),
      update,
    });
  }
}
