import { relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import { withSlashes } from "../../../base/util/platform.js";
import type { ClusterAccess, ClusterSubmission } from "../../commands.js";
import { filesUnder } from "../../remote/archive.js";
import { takeLocalFiles } from "../../remote/driver-files.js";
import { type Access, withAccess } from "../access.js";
import type { DriverLaunch } from "../protocol.js";
import { parcelOf, publish, runtimeParcel } from "../publishing.js";
import { type ApplicationDescription, describeEnd } from "../records.js";
import { standaloneSettings } from "../settings.js";
import { find, pageOf } from "./applications.js";
import { LogReader } from "./logs.js";

const quietWaitMs = 3000;
const longestPauseMs = 500;
const rememberedBytes = 64 * 1024;

async function prepare(
  access: Access,
  { fileSystems }: ClusterAccess,
  { program, signal }: ClusterSubmission,
): Promise<ApplicationDescription> {
  const { files, settings } = takeLocalFiles(access.settings);
  const entries = [
    ...filesUnder(program.folder, "program/"),
    ...files.map(({ link, path }): [string, string] => [`files/${link}`, path]),
  ];
  const [runtime, parcel] = await Promise.all([runtimeParcel(), parcelOf("the program", new Map(entries))]);
  const launch = access.secret.seal({
    main: withSlashes(relative(program.folder, program.main)),
    source: program.source,
    args: program.args,
    files: files.map(({ link, name, setting }) => ({ link, name, setting })),
    settings: { ...settings.entries, ...(await fileSystems.exportSettings()) },
  } satisfies DriverLaunch);
  await publish(access, [runtime, parcel], signal);
  const driver = {
    cores: settings.get("spark.driver.cores"),
    memoryBytes: settings.get("spark.driver.memory"),
    supervise: settings.read(standaloneSettings, "spark.driver.supervise"),
    program: parcel.name,
    launch,
  };
  return { ...access.newApplication(runtime.name), driver };
}

/** Copies the driver's output until the application has ended, through any number of masters. */
async function follow(
  access: Access,
  reader: LogReader,
  id: string,
  { print, signal }: ClusterSubmission,
): Promise<void> {
  const started = performance.now();
  let [toldWait, toldAttempt] = ["", 1];
  let lastErrors = Buffer.alloc(0);
  for (;;) {
    const { application, workers } = await find(access, id, Number.POSITIVE_INFINITY);
    const { end, attempt, waitingAs, processes } = application;
    const hosts = new Set(processes.flatMap(({ role, workerId }) => (role === "driver" ? [workerId] : [])));
    const files = await reader.list(workers.filter((worker) => hosts.has(worker.id)));
    // Of a driver that keeps failing, the earlier attempts have been read to their end.
    for (const file of files.filter(({ process }) => Number(/^driver-(\d+)/.exec(process)?.[1]) >= toldAttempt)) {
      await reader.read(file, (bytes) => {
        if (file.stream === "stderr") lastErrors = Buffer.concat([lastErrors, bytes]).subarray(-rememberedBytes);
        return print(file.stream, bytes);
      });
    }
    if (attempt > toldAttempt) log.warn(`The cluster has started the driver again (attempt ${attempt}).`);
    toldAttempt = Math.max(toldAttempt, attempt);
    if (end) {
      for (const problem of reader.problems.values())
        log.warn(`Some of the driver's output may be missing. ${problem}`);
      if (end.state === "SUCCEEDED") return;
      const diagnostics = lastErrors.includes(end.diagnostics) ? "" : end.diagnostics;
      throw new SpindleError(describeEnd({ id, end: { ...end, diagnostics } }));
    }
    const waitedMs = performance.now() - started;
    // Once it runs, the driver says so itself.
    if (attempt === 0 && waitingAs && waitingAs !== toldWait && waitedMs > quietWaitMs) {
      log.warn(`${id} is waiting, as ${waitingAs}.`);
      toldWait = waitingAs;
    }
    await sleep(Math.min(longestPauseMs, 30 + waitedMs / 20), undefined, { signal });
  }
}

export function submit(cluster: ClusterAccess, submission: ClusterSubmission): Promise<void> {
  return withAccess(cluster.settings, async (access) => {
    const application = await prepare(access, cluster, submission);
    const { id } = application;
    submission.signal.throwIfAborted();
    await access.ask("submit", application);
    const { end, attempt } = (await find(access, id)).application;
    if (end && attempt === 0) throw new SpindleError(describeEnd({ id, end }));
    if (submission.signal.aborted) await access.ask("kill", id);
    submission.signal.throwIfAborted();
    submission.onSubmitted(id, await pageOf(access, id));
    if (!cluster.settings.read(standaloneSettings, "spark.standalone.submit.waitAppCompletion")) {
      return submission.print("stdout", `${id}\n`);
    }
    const reader = new LogReader(access, id);
    await follow(access, reader, id, submission).finally(() => reader.close());
  });
}
