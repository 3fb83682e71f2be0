import {
  type Batches,
  eachBatch,
  expandBatches,
  isAsync,
  LazyRecords,
  type PairSink,
} from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import type { Records } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { andThen, type Eventually } from "../../base/util/eventually.js";
import { chunks, detach } from "../../base/values/detach.js";
import { spool } from "../storage/spool.js";
import { type Ending, fuse, type Loop, maxStepsPerLoop, noRecord, type Step } from "./fused-loop.js";

/** A source and the per-record steps after it. Whichever method consumes it becomes the end of the fused loop. */
export class RecordStream<T> implements Records<T> {
  private constructor(
    private readonly source: Batches<unknown>,
    private readonly steps: readonly Step[],
    private readonly task: TaskEnvironment,
    /** Tells the source, before it is read, that the order of its records does not matter. */
    private readonly waiveOrder?: () => void,
  ) {}

  static of<T>(
    source: Batches<unknown>,
    steps: readonly Step[],
    task: TaskEnvironment,
    waiveOrder?: () => void,
  ): RecordStream<T> {
    let stream = new RecordStream<T>(source, steps.slice(0, maxStepsPerLoop), task, waiveOrder);
    for (let done = maxStepsPerLoop; done < steps.length; done += maxStepsPerLoop) {
      stream = new RecordStream(stream.batches(), steps.slice(done, done + maxStepsPerLoop), task);
    }
    return stream;
  }

  batches(): Batches<T> {
    if (this.steps.length === 0) return this.source as Batches<T>;
    const loop = this.loop<Iterable<T[]>>("batches");
    if (this.source instanceof LazyRecords) return loop(this.source.records, []);
    return expandBatches(this.source, (batch) => loop(batch, []));
  }

  iterable(): Eventually<Iterable<T>> {
    if (isAsync(this.source)) {
      return andThen(spool(this.batches(), this.task), (all) => new RecordStream<T>(all, [], this.task).iterable());
    }
    const loop = this.loop<Iterator<T>>("records");
    return new PartitionIterator(loop(this.source instanceof LazyRecords ? this.source.records : flat(this.source)));
  }

  fold<A>(zero: A, add: (sum: A, record: T) => A): Eventually<A> {
    return andThen(this.run(this.loop("fold", add), zero), ([sum]) => sum as A);
  }

  reduce(combine: (a: T, b: T) => T): Eventually<T[]> {
    this.waiveOrder?.();
    return andThen(this.run(this.loop("reduce", combine), noRecord), (all) => (all[0] === noRecord ? [] : all) as T[]);
  }

  count(): Eventually<number> {
    this.waiveOrder?.();
    const plain = this.steps.length === 0 && !(this.source instanceof LazyRecords);
    const addLength: Loop<unknown> = (batch, sum) => {
      this.task.poll();
      return (sum as number) + (batch as unknown[]).length;
    };
    return andThen(this.run(plain ? addLength : this.loop("count"), 0), ([count]) => count as number);
  }

  take(count: number): Eventually<T[]> {
    const taken: T[] = [];
    if (count <= 0) return taken;
    let detached = 0;
    let chunksAtDetach = chunks.length;
    const isDone = (): boolean => {
      if (chunks.length - chunksAtDetach > this.task.memory.limitBytes / 16) {
        for (; detached < taken.length; detached++) taken[detached] = detach(taken[detached]);
        chunksAtDetach = chunks.length;
      }
      return taken.length >= count;
    };
    return andThen(this.run(this.loop("take", count), taken, isDone), () => taken);
  }

  pushPairs(sink: PairSink, user: string): Eventually<void> {
    return andThen(this.run(this.loop("pairs", sink, user), undefined), () => {});
  }

  private loop<R>(ending: Ending, target?: unknown, user = ""): Loop<R> {
    return fuse(this.steps, ending, target, user, () => this.task.poll());
  }

  /** The final state is boxed so that one which is itself a promise is not taken for a wait. */
  private run(loop: Loop<unknown>, first: unknown, isDone?: () => boolean): Eventually<[unknown]> {
    if (this.source instanceof LazyRecords) return [loop(this.source.records, first)];
    let state = first;
    const running = eachBatch(this.source, (batch) => {
      state = loop(batch, state);
      return isDone?.();
    });
    return andThen(running, (): [unknown] => [state]);
  }
}

/** The records of `batches`, without a generator's cost per record. */
function flat(batches: Iterable<readonly unknown[]>): Iterable<unknown> {
  const source = batches[Symbol.iterator]();
  let batch: readonly unknown[] = [];
  let position = 0;
  const iterator: IterableIterator<unknown> = {
    [Symbol.iterator]: () => iterator,
    next() {
      while (position === batch.length) {
        const next = source.next();
        if (next.done) return { done: true, value: undefined };
        batch = next.value;
        position = 0;
      }
      return { done: false, value: batch[position++] };
    },
  };
  return iterator;
}

/** Where the caller of a method is, and how it got there. */
function placeOfCaller(method: object): string {
  const { stackTraceLimit } = Error;
  const holder = { stack: "" };
  Error.stackTraceLimit = 3;
  Error.captureStackTrace(holder, method as () => void);
  Error.stackTraceLimit = stackTraceLimit;
  return holder.stack;
}

/**
 * What user code iterates. It has no `return`, so a loop that breaks can be followed by one that goes on, as with
 * Spark's iterators. A second pass would silently see nothing, so that is an error: one loop has read everything, and
 * another in a different place begins. A loop that takes a batch at a time comes back to the same place.
 */
class PartitionIterator<T> implements IterableIterator<T> {
  private loops = 0;
  private firstPlace = "";
  private wasReadInOneLoop = false;

  constructor(private readonly records: Iterator<T>) {}

  next(): IteratorResult<T> {
    const next = this.records.next();
    if (next.done) this.wasReadInOneLoop = this.loops === 1;
    return next;
  }

  [Symbol.iterator](): this {
    if (this.loops === 0) this.firstPlace = placeOfCaller(this[Symbol.iterator]);
    else if (this.wasReadInOneLoop && placeOfCaller(this[Symbol.iterator]) !== this.firstPlace) {
      throw new SpindleError(
        "A partition's records were already read to the end, and can be read only once. " +
          "To read them twice, keep them first: const all = [...records].",
      );
    }
    this.loops++;
    return this;
  }
}
// Brings `map`, `filter`, `toArray` and the rest on the versions of Node that have them.
Object.setPrototypeOf(PartitionIterator.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
