import type { SchedulerEvent } from "../../engine/scheduler/protocol.js";
import type { TaskReport } from "../../engine/worker/protocol.js";

type Consumer = (event: SchedulerEvent, report: TaskReport | undefined) => void;

/** Events on their way to the scheduler. The driver's tables post here, and so need not know the dispatcher. */
export class SchedulerQueue {
  private readonly waiting: { event: SchedulerEvent; report?: TaskReport }[] = [];
  private consumer: Consumer | undefined;

  deliverTo(consumer: Consumer): void {
    this.consumer = consumer;
  }

  /** Delivers at once, except that an event raised during a delivery, say by a listener, waits its turn. */
  post(event: SchedulerEvent, report?: TaskReport): void {
    if (!this.consumer) throw new Error(`The event ${event.kind} was posted before the dispatcher was made.`);
    if (this.waiting.push({ event, report }) > 1) return;
    try {
      for (const next of this.waiting) this.consumer(next.event, next.report);
    } finally {
      this.waiting.length = 0;
    }
  }
}
