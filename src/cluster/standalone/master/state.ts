import { type Attachment, type Demand, type KeepOrder, type LaunchOrder, parcelCopies } from "../protocol.js";
import {
  type ApplicationEnd,
  type ApplicationRecord,
  describeEnd,
  isPresent,
  liveProcesses,
  type ProcessRecord,
  processKey,
  type Size,
  totalOf,
  type WorkerRecord,
} from "../records.js";

export interface MasterOptions {
  readonly workerTimeoutMs: number;
  readonly spreadOut: boolean;
  readonly defaultCores: number | undefined;
  readonly retainedApplications: number;
}

/** One connection to a worker, a driver or a command. */
export type Link = number;

export interface Message {
  readonly link: Link;
  /** `disconnect` closes the link, so that a worker that was given up has to register again. */
  readonly method: "launch" | "keep" | "stop" | "forget" | "drain" | "status" | "disconnect";
  readonly body: unknown;
}

/** What an event calls for. No message may be sent before every write, of this event and of earlier ones, is stored. */
export interface Effects {
  /** By id. Undefined deletes the record. */
  readonly writes: Map<string, WorkerRecord | ApplicationRecord | undefined>;
  readonly messages: Message[];
}

/** An attached driver. It says all of this again to the next master, so none of it is stored. */
export interface Session extends Pick<Attachment, "contextId" | "launch"> {
  readonly link: Link;
  readonly executorSize: Size;
  demand: Demand;
  /** The last status that it was sent, in JSON. */
  told?: string;
}

/** The master's records, and what it knows only for as long as it leads. */
export class MasterState {
  readonly workers = new Map<string, WorkerRecord>();
  /** In the order of their submission. */
  readonly applications = new Map<string, ApplicationRecord>();
  readonly workerLinks = new Map<string, Link>();
  readonly sessions = new Map<string, Session>();
  /** By id: when a silent worker or an absent client-mode driver counts as lost, or a supervised driver may restart. */
  readonly deadlines = new Map<string, number>();
  /** The time that this master has been awake. A freeze must not count as everybody else's silence. */
  clockMs = 0;
  /** The time of day, for the records. */
  time = 0;
  effects: Effects = { writes: new Map(), messages: [] };

  constructor(readonly options: MasterOptions) {}

  changed(record: WorkerRecord | ApplicationRecord): void {
    this.effects.writes.set(record.id, record);
  }

  /** A worker that is not connected is put right when it registers. */
  tellWorker(workerId: string, method: Message["method"], body?: unknown): void {
    const link = this.workerLinks.get(workerId);
    if (link !== undefined) this.effects.messages.push({ link, method, body });
  }

  isDue(id: string, graceMs = 0): boolean {
    return (this.deadlines.get(id) ?? 0) + graceMs <= this.clockMs;
  }

  /** Every process that holds cores. */
  *live(): Generator<[ApplicationRecord, ProcessRecord]> {
    for (const application of this.applications.values()) {
      for (const process of application.processes) if (!process.exit) yield [application, process];
    }
  }

  /** What is in use on each worker. */
  usage(counts: (process: ProcessRecord) => boolean = () => true): Map<string, Size> {
    const used = new Map([...this.workers.keys()].map((id) => [id, totalOf([])]));
    for (const [, process] of this.live()) {
      if (counts(process)) used.set(process.workerId, totalOf([used.get(process.workerId) as Size, process]));
    }
    return used;
  }

  /** Those that can be given work. */
  openWorkers(): WorkerRecord[] {
    return [...this.workers.values()].filter(({ id, state }) => state === "ALIVE" && this.workerLinks.has(id));
  }

  isDraining({ workerId }: ProcessRecord): boolean {
    return this.workers.get(workerId)?.state === "DRAINING";
  }

  sendLaunch(application: ApplicationRecord, process: ProcessRecord, launch: string): void {
    const { role, number, cores, memoryBytes, workerId } = process;
    const order: LaunchOrder = {
      ...{ role, number, cores, memoryBytes, launch },
      applicationId: application.id,
      applicationName: application.name,
      runtime: application.runtime,
      program: role === "driver" ? application.driver?.program : undefined,
      peers: this.peersOf(workerId),
    };
    this.tellWorker(workerId, "launch", order);
  }

  /** For when a worker comes or goes, since an application may outlive every worker that its client gave the code to. */
  spreadParcels(): void {
    const live = [...this.applications.values()].filter(({ end }) => !end);
    const parcels = [...new Set(live.flatMap(({ runtime, driver }) => (driver ? [runtime, driver.program] : runtime)))];
    if (parcels.length === 0) return;
    for (const { id } of this.openWorkers().slice(0, parcelCopies)) {
      this.tellWorker(id, "keep", { parcels, peers: this.peersOf(id) } satisfies KeepOrder);
    }
  }

  /** They hold their cores until their workers say that they have ended. */
  stopProcesses(application: ApplicationRecord, chosen: (process: ProcessRecord) => boolean = () => true): void {
    for (const process of liveProcesses(application)) {
      if (process.stopping || !chosen(process)) continue;
      process.stopping = true;
      this.changed(application);
      this.tellWorker(process.workerId, "stop", processKey(application.id, process));
    }
  }

  dismiss(link: Link, dismissal: string): void {
    this.effects.messages.push({ link, method: "status", body: { executors: [], dismissal } });
  }

  /** Lets go of the application's driver, and of the executors that served it. */
  closeSession(application: ApplicationRecord, dismissal?: string): void {
    const session = this.sessions.get(application.id);
    if (session && dismissal) this.dismiss(session.link, dismissal);
    this.sessions.delete(application.id);
    this.stopProcesses(application, ({ role }) => role === "executor");
  }

  end(application: ApplicationRecord, end: Omit<ApplicationEnd, "time">): void {
    application.end = { ...end, diagnostics: end.diagnostics.slice(0, 8000), time: this.time };
    this.changed(application);
    this.closeSession(application, describeEnd(application));
    this.stopProcesses(application);
  }

  private peersOf(workerId: string): LaunchOrder["peers"] {
    const others = [...this.workers.values()].filter((worker) => isPresent(worker) && worker.id !== workerId);
    return others.map(({ host, port }) => ({ host, port }));
  }
}
