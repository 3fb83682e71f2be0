import { setTimeout as sleep } from "node:timers/promises";
import type { Connection } from "../../../base/net/index.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { ClusterAccess, LogChoice, LogPrinter } from "../../commands.js";
import { type Access, withAccess } from "../access.js";
import { chunkBytes, type LogFile, type WorkerView } from "../protocol.js";
import { isPresent, liveProcesses } from "../records.js";
import { checkApplicationId } from "./applications.js";

const followPauseMs = 300;
const requestOptions = { timeoutMs: 10_000 };

export interface WorkerLog extends LogFile {
  readonly worker: WorkerView;
}

/** Reads an application's logs from its workers, each time from where it had got to. */
export class LogReader {
  /** Why a worker could not be read last time, by its id. */
  readonly problems = new Map<string, string>();
  private readonly connections = new Map<string, Promise<Connection>>();
  private readonly offsets = new Map<string, number>();

  constructor(
    private readonly access: Access,
    private readonly id: string,
  ) {}

  /** Drivers first, and then by number. */
  async list(workers: readonly WorkerView[]): Promise<WorkerLog[]> {
    const listing = workers.map(async (worker) => {
      const files = await this.ask<LogFile[]>(worker, "logFiles", this.id);
      return (files ?? []).map((file) => ({ ...file, worker }));
    });
    return (await Promise.all(listing))
      .flat()
      .sort((a, b) => a.process.localeCompare(b.process, "en", { numeric: true }));
  }

  async read({ worker, ...file }: WorkerLog, print: (bytes: Buffer) => Promise<void>): Promise<void> {
    const key = `${worker.id}/${file.process}/${file.stream}`;
    for (;;) {
      const offset = this.offsets.get(key) ?? 0;
      const bytes = await this.ask<Buffer>(worker, "readLog", { id: this.id, file, offset });
      if (!bytes?.length) return;
      this.offsets.set(key, offset + bytes.length);
      await print(bytes);
      if (bytes.length < chunkBytes) return;
    }
  }

  close(): void {
    for (const run of this.connections.keys()) this.drop(run);
  }

  private async ask<R>(worker: WorkerView, method: string, body: unknown): Promise<R | undefined> {
    try {
      if (!isPresent(worker)) throw new SpindleError(`It is ${worker.state.toLowerCase()}.`);
      const connecting = this.connections.get(worker.run) ?? this.access.connect(worker, 5000);
      this.connections.set(worker.run, connecting);
      const answer = await (await connecting).request<R>(method, body, requestOptions);
      this.problems.delete(worker.id);
      return answer;
    } catch (error) {
      this.drop(worker.run);
      this.problems.set(worker.id, `The logs on ${worker.id} are out of reach. ${messageOf(error)}`);
      return undefined;
    }
  }

  private drop(run: string): void {
    this.connections.get(run)?.then(
      (connection) => connection.destroy(),
      () => {},
    );
    this.connections.delete(run);
  }
}

async function printLogs(
  access: Access,
  reader: LogReader,
  id: string,
  choice: LogChoice,
  print: LogPrinter,
): Promise<void> {
  const isChosen = ({ process }: LogFile): boolean =>
    process.startsWith("driver")
      ? !!choice.driver || !choice.executor
      : choice.executor
        ? process === `executor-${choice.executor}`
        : !choice.driver;
  for (; ; await sleep(followPauseMs)) {
    const { applications, workers } = await access.describe({ id });
    const application = applications.at(0);
    // Workers keep logs for longer than the master remembers their applications.
    const files = await reader.list(
      workers.filter((each) => application?.workerIds.includes(each.id) ?? isPresent(each)),
    );
    for (const file of files.filter(isChosen)) {
      const title = `${file.process.replace("driver-", "driver, attempt ").replace("-", " ")} ${file.stream} (${file.worker.id})`;
      await reader.read(file, (bytes) => print(title, bytes));
    }
    if (choice.follow && application && (!application.end || liveProcesses(application).length > 0)) continue;

    const problems = [...reader.problems.values()];
    for (const problem of files.some(isChosen) ? problems : []) log.warn(problem);
    if (files.some(isChosen)) return;
    if (choice.driver && application && !application.driver) {
      throw new SpindleError(`${id} runs in client mode, so its driver's output went to whoever submitted it.`);
    }
    if (problems.length > 0) throw new SpindleError(problems.join(" "));
    if (files.length > 0) {
      const known = [...new Set(files.map(({ process }) => process.replace("-", " ")))].join(", ");
      throw new SpindleError(`${id} has no log of that process. It has logs of: ${known}.`);
    }
    if (application && !application.end)
      throw new SpindleError(`${id} has no logs yet. Add --follow to wait for them.`);
    throw new SpindleError(`No worker has logs of ${id}: it never started, or they were cleaned away.`);
  }
}

export async function logs(
  { settings }: ClusterAccess,
  id: string,
  choice: LogChoice,
  print: LogPrinter,
): Promise<void> {
  checkApplicationId(id);
  await withAccess(settings, (access) => {
    const reader = new LogReader(access, id);
    return printLogs(access, reader, id, choice, print).finally(() => reader.close());
  });
}
