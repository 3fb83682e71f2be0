import { randomBytes } from "node:crypto";
import { relative } from "node:path";
import { SpindleError } from "../../../base/util/errors.js";
import type { ClusterAccess, ClusterSubmission } from "../../commands.js";
import { ApplicationLogs } from "../logs.js";
import { webProxy } from "../protocol/addresses.js";
import { hasEnded, standingOf } from "../protocol/replies.js";
import type { ResourceManager } from "../protocol/resource-manager.js";
import { yarnSettings } from "../settings.js";
import { removeStaging } from "../staging.js";
import { openResourceManager, type SubmittedApplication, submitApplication } from "../submit.js";
import { explainEnd, watchApplication } from "../watch.js";
import { DriverOutput } from "./driver-output.js";

interface Cluster extends ClusterAccess {
  readonly resourceManager: ResourceManager;
}

/** Interrupted, it leaves nothing behind. */
async function start(cluster: Cluster, { program, signal, tokens }: ClusterSubmission): Promise<SubmittedApplication> {
  const { settings, fileSystems, resourceManager } = cluster;
  let sentId: string | undefined;
  try {
    return await submitApplication(resourceManager, fileSystems, {
      settings,
      signal,
      tokens,
      secret: randomBytes(32),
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

async function wait(
  cluster: Cluster,
  submitted: SubmittedApplication,
  { signal, print }: ClusterSubmission,
): Promise<void> {
  const { settings, fileSystems, resourceManager } = cluster;
  const { applicationId, stagingFolder } = submitted;
  const untilEnd = settings.read(yarnSettings, "spark.yarn.submit.waitAppCompletion");
  const output = new DriverOutput(
    applicationId,
    new ApplicationLogs(applicationId, resourceManager, fileSystems),
    print,
  );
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
  if (!untilEnd) await print("stdout", `${applicationId}\n`);
}

export async function submit(access: ClusterAccess, submission: ClusterSubmission): Promise<void> {
  const cluster = { ...access, resourceManager: await openResourceManager(access.fileSystems) };
  // Read first, so that nothing stands between the submission and the news of it.
  const configuration = await access.fileSystems.configuration();
  const submitted = await start(cluster, submission);
  const proxy = webProxy(configuration, submitted.applicationId);
  submission.onSubmitted(submitted.applicationId, proxy && `${proxy.url}/`);
  await wait(cluster, submitted, submission).finally(() => submitted.swept);
}
