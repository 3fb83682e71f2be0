import { randomBytes } from "node:crypto";
import { constants } from "node:os";
import { basename, relative } from "node:path";
import type { Settings } from "../../src/base/conf/settings.js";
import { SpindleError } from "../../src/base/util/errors.js";
import { log } from "../../src/base/util/log.js";
import type { ProgramCall } from "../../src/cluster/program-process.js";
import { webProxy } from "../../src/cluster/yarn/protocol/addresses.js";
import { hasEnded, standingOf } from "../../src/cluster/yarn/protocol/replies.js";
import { removeStaging } from "../../src/cluster/yarn/staging.js";
import { type SubmittedApplication, submitApplication } from "../../src/cluster/yarn/submit.js";
import { explainEnd, watchApplication } from "../../src/cluster/yarn/watch.js";
import { type Cluster, withCluster } from "../cluster.js";
import { DriverOutput } from "../driver-output.js";

type Program = ProgramCall & { readonly folder: string };

/** Interrupted, it leaves nothing behind. */
async function start(cluster: Cluster, program: Program, signal: AbortSignal): Promise<SubmittedApplication> {
  const { settings, fileSystems, resourceManager } = cluster;
  let sentId: string | undefined;
  try {
    return await submitApplication(resourceManager, fileSystems, {
      ...{ settings, signal, secret: randomBytes(32) },
      driver: { ...program, main: relative(program.folder, program.main) },
      onSubmitting: (applicationId) => {
        sentId = applicationId;
      },
    });
  } catch (error) {
    // YARN may not have heard of it.
    if (sentId) await resourceManager.kill(sentId, "The submission failed.", AbortSignal.timeout(5000)).catch(() => {});
    throw error;
  }
}

async function wait(cluster: Cluster, submitted: SubmittedApplication, signal: AbortSignal): Promise<void> {
  const { settings, fileSystems, resourceManager } = cluster;
  const { applicationId, stagingFolder } = submitted;
  const untilEnd = settings.get("spark.yarn.submit.waitAppCompletion");
  const output = new DriverOutput(applicationId, cluster);
  for await (const report of watchApplication(resourceManager, applicationId, settings, signal)) {
    if (hasEnded(report)) {
      if (untilEnd) await output.finish(report);
      if (stagingFolder) await removeStaging(fileSystems, stagingFolder);
      if (standingOf(report) === "SUCCEEDED") break;
      const news = output.hasShown(report.diagnostics) ? { ...report, diagnostics: "" } : report;
      throw new SpindleError(await explainEnd(news, resourceManager, settings));
    }
    if (untilEnd) output.poll(report);
    // Before this, the scheduler may still refuse it.
    else if (report.state === "ACCEPTED" || report.state === "RUNNING") break;
  }
  if (!untilEnd) process.stdout.write(`${applicationId}\n`);
}

/** Submits a program whose driver runs on YARN. Once submitted, it goes on whatever becomes of this process. */
export async function runInCluster(program: Program, given: Settings): Promise<void> {
  const settings = given.with({ "spark.app.name": given.get("spark.app.name") ?? basename(program.source) });
  const interruption = new AbortController();
  const { signal } = interruption;
  let applicationId: string | undefined;
  const leave = (name: NodeJS.Signals): never => {
    if (applicationId) log.notice(`${applicationId} goes on running. End it with: spindle kill ${applicationId}`);
    process.exit(128 + constants.signals[name]);
  };
  const interrupt = (name: NodeJS.Signals): void =>
    applicationId || signal.aborted ? leave(name) : interruption.abort(name);
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt).on("SIGHUP", interrupt);

  await withCluster(settings, async (cluster) => {
    const submitted = await start(cluster, program, signal);
    applicationId = submitted.applicationId;
    const proxy = webProxy(await cluster.fileSystems.configuration(), applicationId);
    log.notice(`Submitted ${applicationId}${proxy ? `: ${proxy.url}/` : ""}`);
    await wait(cluster, submitted, signal).finally(() => submitted.swept);
  }).catch((error) => {
    if (signal.aborted) leave(signal.reason);
    throw error;
  });
}
