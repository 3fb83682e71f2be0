import { setTimeout as sleep } from "node:timers/promises";
import { SpindleError } from "../../../base/util/errors.js";
import { plural } from "../../../monitoring/ui/format.js";
import type { ApplicationFilter, ApplicationSummary, ClusterAccess } from "../../commands.js";
import { type Access, withAccess } from "../access.js";
import type { ApplicationView, WorkerView } from "../protocol.js";
import { applicationIdPattern, describeSize, liveProcesses, totalOf } from "../records.js";

const killPatienceMs = 10_000;

export interface Found {
  readonly application: ApplicationView;
  readonly workers: readonly WorkerView[];
}

export function checkApplicationId(id: string): void {
  if (applicationIdPattern.test(id)) return;
  throw new SpindleError(
    `"${id}" is not an application id. One looks like app-20260131120000-a1b2c3; see spindle list.`,
  );
}

export async function find(access: Access, id: string, patienceMs?: number): Promise<Found> {
  checkApplicationId(id);
  const { applications, workers } = await access.describe({ id }, patienceMs);
  if (applications.length > 0) return { application: applications[0], workers };
  throw new SpindleError(
    `The master does not know ${id}. It forgets the oldest applications, and without spark.deploy.recoveryMode it forgets all when it restarts.`,
  );
}

export async function pageOf(access: Access, id: string): Promise<string> {
  return `${(await access.currentLeader()).webUrl}/applications/${id}`;
}

async function summarize(access: Access, application: ApplicationView): Promise<ApplicationSummary> {
  const { id, name, user, state, startedTime, waitingAs, end, attempt, driver, processes } = application;
  const live = liveProcesses(application);
  const executors = plural(live.filter(({ role }) => role === "executor").length, "executor");
  const elapsedMs = (end?.time ?? Date.now()) - startedTime;
  const diagnostics = end?.diagnostics || undefined;
  const summary = { id, name, user, state, startedTime, elapsedMs, waitingAs, diagnostics };
  const webPage = await pageOf(access, id);
  const json = {
    ...{ ...summary, webPage, deployMode: driver ? "cluster" : "client", attempt, ...totalOf(live) },
    processes: processes.map(({ role, number, workerId, exit }) => ({ role, number, workerId, exit: exit?.reason })),
  };
  const uses = live.length > 0 ? `${executors}; ${describeSize(totalOf(live))} in all` : undefined;
  return { ...summary, webPage, uses, json };
}

export function status({ settings }: ClusterAccess, id: string): Promise<ApplicationSummary> {
  return withAccess(settings, async (access) => summarize(access, (await find(access, id)).application));
}

export function list({ settings }: ClusterAccess, { all, user }: ApplicationFilter): Promise<ApplicationSummary[]> {
  return withAccess(settings, async (access) => {
    const { applications } = await access.describe(all ? "all" : "live");
    const chosen = applications.filter((application) => application.user === (user ?? application.user));
    return Promise.all(chosen.map((application) => summarize(access, application)));
  });
}

export function kill(
  { settings }: ClusterAccess,
  id: string,
): Promise<{ application: ApplicationSummary; wasKilled: boolean }> {
  return withAccess(settings, async (access) => {
    const { end } = (await find(access, id)).application;
    await access.ask("kill", id);
    // A worker that is out of reach ends its share when it is back.
    for (const deadline = performance.now() + killPatienceMs; ; await sleep(50)) {
      const { application } = await find(access, id);
      if (liveProcesses(application).length > 0 && performance.now() < deadline) continue;
      const wasKilled = (!end || end.isPresumed === true) && application.state === "KILLED";
      return { application: await summarize(access, application), wasKilled };
    }
  });
}
