import { currentTask, type RunningTask } from "../../base/task/environment.js";
import { SpindleError } from "../../base/util/errors.js";

const tasks = new WeakMap<TaskContext, RunningTask>();
const contexts = new WeakMap<RunningTask, TaskContext>();

function taskOf(context: TaskContext): RunningTask {
  return tasks.get(context) as RunningTask;
}

/**
 * Tells code inside a task which task it is, and lets it clean up when the task ends.
 *
 * @example
 * ```ts
 * await sc.parallelize(["a", "b"], 2).map(() => TaskContext.get().partitionId).collect(); // => [0, 1]
 * ```
 */
export class TaskContext {
  private constructor() {}

  /**
   * The running task's context. Throws on the driver, where `TaskContext.getPartitionId()` gives 0.
   *
   * @example
   * ```ts
   * await sc.parallelize([1], 1).map(() => TaskContext.get().attemptNumber).first(); // => 0
   * ```
   */
  static get(): TaskContext {
    const task = currentTask();
    if (!task) throw new SpindleError("TaskContext.get() was called outside a task. Call it inside an RDD's function.");
    let context = contexts.get(task);
    if (!context) {
      context = new TaskContext();
      contexts.set(task, context);
      tasks.set(context, task);
    }
    return context;
  }

  /**
   * The running task's partition, or 0 outside a task.
   *
   * @example
   * ```ts
   * TaskContext.getPartitionId(); // => 0
   * ```
   */
  static getPartitionId(): number {
    return currentTask()?.partitionId ?? 0;
  }

  get partitionId(): number {
    return taskOf(this).partitionId;
  }

  /** 0 for a partition's first attempt. */
  get attemptNumber(): number {
    return taskOf(this).attemptNumber;
  }

  get stageId(): number {
    return taskOf(this).stageId;
  }

  get stageAttemptNumber(): number {
    return taskOf(this).stageAttemptNumber;
  }

  /** Unique in the application. */
  get taskAttemptId(): number {
    return taskOf(this).taskAttemptId;
  }

  /** Aborted when the task is killed; pass it to anything that the task waits for. */
  get signal(): AbortSignal {
    return taskOf(this).signal;
  }

  get isCompleted(): boolean {
    return taskOf(this).isCompleted;
  }

  /**
   * A property that was set with `sc.setLocalProperty` when the action was called.
   *
   * @example
   * ```ts
   * sc.setLocalProperty("run", "nightly");
   * await sc.parallelize([1], 1).map(() => TaskContext.get().getLocalProperty("run")).first(); // => "nightly"
   * ```
   */
  getLocalProperty(name: string): string | undefined {
    const { properties } = taskOf(this);
    return Object.hasOwn(properties, name) ? properties[name] : undefined;
  }

  /**
   * Calls `listener` when the task ends, however it ends; the last one added runs first. A promise is awaited,
   * and an error fails the task.
   *
   * @example
   * ```ts
   * const closed = sc.longAccumulator();
   * await sc.parallelize([1, 2], 2).foreachPartition(() => {
   *   TaskContext.get().addTaskCompletionListener(() => closed.add(1));
   * });
   * closed.value; // => 2
   * ```
   */
  addTaskCompletionListener(listener: (context: TaskContext) => unknown): this {
    taskOf(this).onEnd(() => listener(this));
    return this;
  }

  /**
   * Calls `listener` if the task fails, before the completion listeners.
   *
   * @example
   * ```ts
   * await sc.parallelize([1], 1).foreachPartition(() => {
   *   TaskContext.get().addTaskFailureListener((_context, error) => console.error("rolling back after", error));
   * });
   * ```
   */
  addTaskFailureListener(listener: (context: TaskContext, error: unknown) => unknown): this {
    taskOf(this).onFailure((error) => listener(this, error));
    return this;
  }
}
