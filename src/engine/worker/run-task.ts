import { rmSync } from "node:fs";
import { describeError } from "../../base/closures/index.js";
import { eachBatch } from "../../base/task/batches.js";
import { setCurrentTask } from "../../base/task/environment.js";
import { packMetrics } from "../../base/task/metrics.js";
import { type PartitionAction, StreamedResult } from "../../base/task/partition.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { encodeBatch, watchForExtras } from "../../base/values/index.js";
import type { TaskOutcome } from "../scheduler/protocol.js";
import { drainAccumulators, stateOf } from "../shared/accumulator.js";
import { createShuffleWriter } from "../shuffle/index.js";
import { waitForDebugger } from "./debugger.js";
import { finishPendingWork, startTracking, stopTracking } from "./pending-work.js";
import type { NodePlan, ResultOutput, ShuffleOutput, TaskReport } from "./protocol.js";
import { ResultTooLargeError } from "./result-size.js";
import { reviveTimed, StageReader } from "./stage-reader.js";
import type { TaskAttempt } from "./task-attempt.js";
import type { ThreadClocks } from "./thread-clocks.js";

type Output = Pick<TaskReport, "outcome" | "result" | "mapOutput">;
type WriterSpec = Parameters<typeof createShuffleWriter>[0];

async function writeShuffle(reader: StageReader, output: ShuffleOutput): Promise<Output> {
  const { task } = reader;
  const path = task.thread.newFile(`shuffle-${task.taskAttemptId}`);
  task.onFailure(() => rmSync(path, { force: true }));
  const records = await reader.open(task.plan.nodes[0].rddId, task.partitionId);
  const spec = {
    ...reviveTimed<Pick<WriterSpec, "combine" | "keyOrder">>(output.code, task),
    partitioner: reviveTimed<WriterSpec["partitioner"]>(output.partitioner, task),
    hashed: output.hashed,
  };
  const writer = createShuffleWriter(spec, path, task);
  await records.pushPairs(writer, output.label);
  const { offsets, fingerprint } = writer.finish();
  return { outcome: { kind: "succeeded", fingerprint }, mapOutput: { shuffleId: output.shuffleId, path, offsets } };
}

async function computeResult(reader: StageReader, output: ResultOutput): Promise<Output> {
  const { task } = reader;
  const action = reviveTimed<PartitionAction<unknown, unknown, unknown>>(output.code, task);
  const value = await action(await reader.open(task.plan.nodes[0].rddId, task.partitionId), task, output.argument);
  const limit = task.settings.get("spark.driver.maxResultSize");
  const streamed = value instanceof StreamedResult;
  const batches: Uint8Array[] = [];
  await eachBatch(streamed ? value.batches : [[value]], (batch) => {
    task.poll();
    const encoded = encodeBatch(batch, task.classes);
    batches.push(encoded);
    task.metrics.resultBytes += encoded.length;
    if (limit > 0 && task.metrics.resultBytes > limit) throw new ResultTooLargeError(limit);
  });
  return { outcome: { kind: "succeeded" }, result: { batches, streamed } };
}

function failedOutcome(task: TaskAttempt, error: unknown): TaskOutcome {
  if (task.killReason !== undefined) return { kind: "killed", reason: task.killReason };
  if (task.fetchFailure) return task.fetchFailure;
  if (task.commitDenied) return { kind: "commitDenied" };
  return { kind: "failed", message: messageOf(error), permanent: error instanceof ResultTooLargeError };
}

/** Runs one attempt to its end and says how it went. Never rejects. */
export async function runTask(
  task: TaskAttempt,
  nodes: ReadonlyMap<number, NodePlan>,
  clocks: ThreadClocks,
): Promise<TaskReport> {
  clocks.start();
  const started = performance.now();
  const { output } = task.plan;
  let done: Output | undefined;
  let accumulators: Uint8Array | undefined;
  let failure: { error: unknown } | undefined;
  setCurrentTask(task);
  try {
    waitForDebugger(task.settings);
    const { classes } = task.thread;
    if (task.settings.isSet("spindle.preload")) classes.preload();
    classes.enterStage(
      task.stageId,
      task.plan.nodes.flatMap(({ rddId, storage }) => (storage ? rddId : [])),
    );
    watchForExtras();
    // The caller's `await` of this function comes first, so that it is not taken for the task's work.
    await undefined;
    startTracking(task);
    const reader = new StageReader(nodes, task);
    done = await (output.kind === "shuffle" ? writeShuffle(reader, output) : computeResult(reader, output));
    await finishPendingWork(task);
    // User code may have caught the error of an input that broke off.
    if (task.fetchFailure) throw new SpindleError(task.fetchFailure.message);
    task.poll();
  } catch (error) {
    failure = { error };
  }
  stopTracking();
  failure = await task.end(failure);
  try {
    const updates = drainAccumulators();
    if (!failure && updates.length > 0) accumulators = encodeBatch(updates.map(stateOf), task.classes);
  } catch (error) {
    failure ??= { error };
  }
  const { metrics: counts, taskAttemptId: taskId } = task;
  counts.peakExecutionMemory = Math.max(counts.peakExecutionMemory, task.memory.peakReservedBytes);
  counts.runMs = performance.now() - started - counts.deserializeMs;
  clocks.stop(counts);
  const metrics = packMetrics(counts);
  const report: TaskReport = failure
    ? { taskId, metrics, outcome: failedOutcome(task, failure.error), error: describeError(failure.error) }
    : Object.assign(done as Output, { taskId, metrics, accumulators });
  task.memory.endTask();
  setCurrentTask(undefined);
  return report;
}
