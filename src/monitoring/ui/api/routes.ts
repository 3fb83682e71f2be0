import { version } from "../../../base/util/runtime.js";
import { sparkVersion } from "../../events/log/format.js";
import { HttpError, notFound } from "../http-error.js";
import { sortedBy } from "../pages/table.js";
import type { Application, ApplicationSummary } from "../state/application.js";
import { Stage } from "../state/stage.js";
import {
  applicationJson,
  attemptJson,
  executorJson,
  type Json,
  jobJson,
  rddJson,
  stageJson,
  taskJson,
  taskSummaryJson,
} from "./shapes.js";

/** The driver's one application, or the history server's many. */
export interface Applications {
  list(): Promise<readonly ApplicationSummary[]>;
  /** Without `attemptId`, the latest attempt. */
  find(appId: string, attemptId: string | undefined): Promise<Application | undefined>;
}

const resources = ["jobs", "stages", "executors", "allexecutors", "storage", "environment"];

function wholeNumber(query: URLSearchParams, name: string, fallback: number): number {
  const text = query.get(name);
  if (text !== null && !/^\d+$/.test(text)) throw new HttpError(400, `${name} must be a whole number.`);
  return text === null ? fallback : Number(text);
}

/** The values of `status` in upper case, as a test that passes everything when there are none. */
function statusFilter(query: URLSearchParams, allowed: readonly string[]): (status: unknown) => boolean {
  const wanted = query.getAll("status").map((status) => status.toUpperCase());
  if (!wanted.every((status) => allowed.includes(status))) {
    throw new HttpError(400, `status must be one of ${allowed.join(", ").toLowerCase()}.`);
  }
  return (status) => wanted.length === 0 || wanted.includes(String(status));
}

/** Newest first, with the stages that are waiting or were skipped, as in Spark. */
function allStages(application: Application): Stage[] {
  const stages = [...application.stages.values()];
  const seen = new Set(stages.map((stage) => stage.info.stageId));
  for (const job of application.jobs.values()) {
    const statuses = job.stageStatuses();
    for (const [id, { info, attempts }] of job.stages) {
      if (attempts.length > 0 || seen.has(id)) continue;
      seen.add(id);
      const status = job.status === "running" ? statuses.get(id) : "skipped";
      stages.push(Object.assign(new Stage(info, job.startTime), { status }));
    }
  }
  return stages.sort((a, b) => b.info.stageId - a.info.stageId || b.info.attemptNumber - a.info.attemptNumber);
}

function taskList(stage: Stage, application: Application, query: URLSearchParams): Json[] {
  const sortBy = (query.get("sortBy") ?? "id").toLowerCase().replace("increasing_", "").replace("decreasing_", "-");
  if (!["id", "runtime", "-runtime"].includes(sortBy))
    throw new HttpError(400, "sortBy must be id, runtime or -runtime.");
  const passes = statusFilter(query, ["RUNNING", "SUCCESS", "FAILED", "KILLED", "UNKNOWN"]);
  const tasks = [...stage.tasks.values()].filter(({ status }) =>
    passes(status === "succeeded" ? "SUCCESS" : status.toUpperCase()),
  );
  const sorted = sortBy === "id" ? tasks : sortedBy(tasks, (task) => task.metrics.runMs, sortBy === "-runtime");
  const offset = wholeNumber(query, "offset", 0);
  return sorted.slice(offset, offset + wholeNumber(query, "length", 20)).map((task) => taskJson(task, application));
}

function stageRoute(
  application: Application,
  [id, attempt, view, extra]: readonly string[],
  query: URLSearchParams,
): unknown {
  const describe = (stage: Stage, details: boolean): Json => {
    const withTasks = query.has("details") ? query.get("details") === "true" : details;
    const tasks = withTasks
      ? [...stage.tasks].map(([taskId, task]) => [taskId, taskJson(task, application)])
      : undefined;
    return { ...stageJson(stage), tasks: tasks && Object.fromEntries(tasks) };
  };
  if (id === undefined) {
    const passes = statusFilter(query, ["ACTIVE", "COMPLETE", "FAILED", "PENDING", "SKIPPED"]);
    return allStages(application)
      .map((stage) => describe(stage, false))
      .filter((stage) => passes(stage.status));
  }
  const attempts = allStages(application).filter((stage) => String(stage.info.stageId) === id);
  if (attempts.length === 0) notFound(`stage ${id}`);
  if (attempt === undefined) return attempts.reverse().map((stage) => describe(stage, true));
  const stage =
    attempts.find((each) => String(each.info.attemptNumber) === attempt) ??
    notFound(`attempt ${attempt} of stage ${id}`);
  if (view === undefined) return describe(stage, true);
  if (view === "taskList" && extra === undefined) return taskList(stage, application, query);
  if (view !== "taskSummary" || extra !== undefined) notFound("such route");
  const quantiles = (query.get("quantiles") ?? "0.05,0.25,0.5,0.75,0.95").split(",").map(Number.parseFloat);
  if (!quantiles.every((each) => each >= 0 && each <= 1))
    throw new HttpError(400, "quantiles must be numbers from 0 to 1.");
  return taskSummaryJson(stage, quantiles);
}

function applicationRoute(
  application: Application,
  [resource, ...rest]: readonly string[],
  query: URLSearchParams,
): unknown {
  if (resource === "stages") return stageRoute(application, rest, query);
  if (resource === "jobs" && rest.length === 1)
    return jobJson(application.jobs.get(Number(rest[0])) ?? notFound(`job ${rest[0]}`));
  if (resource === "storage" && rest[0] === "rdd" && rest.length <= 2) {
    const rdds = application.storage.list().filter((rdd) => rdd.blocks.length > 0);
    if (rest.length === 1) return rdds.map(rddJson);
    return rddJson(rdds.find((rdd) => String(rdd.info.id) === rest[1]) ?? notFound(`cached RDD ${rest[1]}`));
  }
  if (rest.length > 0 || resource === "storage") notFound("such route");
  if (resource === "jobs") {
    const passes = statusFilter(query, ["RUNNING", "SUCCEEDED", "FAILED", "UNKNOWN"]);
    return [...application.jobs.values()]
      .reverse()
      .map(jobJson)
      .filter((job) => passes(job.status));
  }
  if (resource === "environment") {
    const sparkProperties = Object.entries(application.start?.settings ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
    return { runtime: {}, sparkProperties, hadoopProperties: [], systemProperties: [], classpathEntries: [] };
  }
  const blocks = application.storage.byExecutor();
  return [...application.executors.values()]
    .filter((executor) => resource === "allexecutors" || !executor.removed)
    .map((executor) => executorJson(executor, blocks.get(executor.executorId) ?? []));
}

/** Answers a request for `/api/v1/` followed by `path`. */
export async function answerApi(
  applications: Applications,
  path: readonly string[],
  query: URLSearchParams,
): Promise<unknown> {
  const [root, appId, ...rest] = path;
  if (root === "version" && path.length === 1) return { spark: sparkVersion, spindle: version };
  if (root !== "applications") notFound("such route");
  const attemptId = rest.length > 0 && !resources.includes(rest[0]) ? rest.shift() : undefined;
  if (rest.length > 0) {
    if (!resources.includes(rest[0])) notFound("such route");
    return applicationRoute(
      (await applications.find(appId, attemptId)) ?? notFound(`application ${appId}`),
      rest,
      query,
    );
  }
  const byId = new Map<string, ApplicationSummary[]>();
  for (const attempt of sortedBy(await applications.list(), (each) => each.startTime, true)) {
    byId.set(attempt.appId, [...(byId.get(attempt.appId) ?? []), attempt]);
  }
  if (appId === undefined) {
    const passes = statusFilter(query, ["COMPLETED", "RUNNING"]);
    const matching = [...byId.values()].filter(([latest]) => passes(latest.end ? "COMPLETED" : "RUNNING"));
    return matching.slice(0, wholeNumber(query, "limit", matching.length)).map(applicationJson);
  }
  const attempts = byId.get(appId) ?? notFound(`application ${appId}`);
  if (attemptId === undefined) return applicationJson(attempts);
  return attemptJson(
    attempts.find((each) => each.attemptId === attemptId) ?? notFound(`attempt or route "${attemptId}"`),
  );
}
