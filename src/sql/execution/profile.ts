import { entryOf, type OperatorInfo } from "../../core/internal.js";
import type { Plan } from "../plan/plan.js";
import { detailOf, nameOf, plansBelow } from "./explain.js";
import type { Counts } from "./tasks/tally.js";

/** Says that a plan's rows are what a position of a pipeline gives. */
export interface Mark {
  readonly plan: Plan;
  readonly position: number;
}

export interface MeasuredStage {
  readonly marks: readonly Mark[];
  /** Pays for what follows the last mark. */
  readonly consumer: Plan;
  readonly tally: { readonly value: Counts };
}

/** Gathers what a query's stages measured, by the operators of its plan. */
export class Profiler {
  readonly stages = new Set<MeasuredStage>();
  private readonly notes = new Map<Plan, Set<string>>();

  constructor(private readonly root: Plan) {}

  note(plan: Plan, text: string): void {
    entryOf(this.notes, plan, () => new Set()).add(text);
  }

  /** The root is first. What was decided as the query ran follows an operator's detail. */
  operators(): OperatorInfo[] {
    const [rows, times] = [new Map<Plan, number>(), new Map<Plan, number>()];
    for (const { marks, consumer, tally } of this.stages) {
      const counts = tally.value;
      if (counts.tasks === 0) continue;
      for (const { plan, position } of marks) rows.set(plan, (rows.get(plan) ?? 0) + counts.rows[position]);
      for (const [position, time] of counts.milliseconds.entries()) {
        const plan = marks.find((mark) => mark.position >= position)?.plan ?? consumer;
        times.set(plan, (times.get(plan) ?? 0) + time);
      }
    }
    const ids = new Map([[this.root, 0]]);
    const operators: OperatorInfo[] = [];
    for (const [plan, id] of ids) {
      operators.push({
        id,
        name: nameOf(plan),
        detail: [detailOf(plan), ...(this.notes.get(plan) ?? [])].join("; "),
        inputIds: plansBelow(plan).map((child) => entryOf(ids, child, () => ids.size)),
        rows: rows.get(plan),
        timeMs: times.get(plan),
      });
    }
    return operators;
  }
}

export function sizeText({ rows, bytes }: { rows: number; bytes: number }): string {
  const size = bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
  return `${rows.toLocaleString("en-US")} rows, ${size}`;
}
