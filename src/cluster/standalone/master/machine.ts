import type { Attachment, ClusterView, Demand, Farewell, Registration, Selection } from "../protocol.js";
import {
  type ApplicationDescription,
  type ApplicationRecord,
  describeEnd,
  type Exit,
  isPresent,
  liveProcesses,
  type ProcessRecord,
  processKey,
  type StoredState,
  type WorkerRecord,
} from "../records.js";
import { Placement, whyTooLarge } from "./placement.js";
import { type Effects, type Link, type MasterOptions, MasterState } from "./state.js";
import { clusterView, driverStatus } from "./views.js";

export type MasterEvent =
  | { kind: "workerRegistered"; link: Link; registration: Registration }
  | { kind: "heartbeat"; link: Link }
  | { kind: "processExited"; link: Link; key: string; exit: Exit }
  | { kind: "workerLeft"; link: Link }
  | { kind: "drainRequested"; workerId: string }
  | { kind: "submitted"; application: ApplicationDescription }
  | { kind: "killRequested"; applicationId: string }
  | { kind: "driverAttached"; link: Link; attachment: Attachment }
  | { kind: "demandChanged"; link: Link; demand: Demand }
  | { kind: "driverDetached"; farewell: Farewell }
  | { kind: "linkClosed"; link: Link }
  | { kind: "tick"; elapsedMs: number };

/** A peer whose link closed has most likely died. One that has not connects again sooner than this. */
const reconnectPatienceMs = 5000;
const maxRestartPauseMs = 60_000;
const retainedExits = 100;
const retainedWorkers = 100;

/** Decides what runs where, for as long as one master leads. It does no I/O and reads no clock. */
export class Master {
  private readonly state: MasterState;

  constructor(options: MasterOptions, stored: StoredState) {
    const state = new MasterState(options);
    this.state = state;
    for (const worker of stored.workers) state.workers.set(worker.id, worker);
    for (const application of stored.applications.toSorted((a, b) => a.startedTime - b.startedTime)) {
      state.applications.set(application.id, application);
    }
    const awaited = [...stored.workers, ...stored.applications.filter(({ driver }) => !driver)];
    for (const { id } of awaited) state.deadlines.set(id, options.workerTimeoutMs);
    // The last master may have stored a worker's end, and not what followed from it.
    this.endOrphans();
  }

  handle(event: MasterEvent, time: number): Effects {
    const { state } = this;
    state.time = time;
    this.apply(event);
    if (event.kind !== "heartbeat") {
      new Placement(state).run();
      this.tellDrivers();
      this.forgetOldest();
    }
    const { effects } = state;
    state.effects = { writes: new Map(), messages: [] };
    return effects;
  }

  view(selection: Selection): ClusterView {
    return clusterView(this.state, selection);
  }

  private apply(event: MasterEvent): void {
    const { state } = this;
    const worker = "link" in event ? this.workerOn(event.link) : undefined;
    switch (event.kind) {
      case "workerRegistered":
        this.register(event.link, event.registration);
        break;
      case "heartbeat":
        if (worker) state.deadlines.set(worker.id, state.clockMs + state.options.workerTimeoutMs);
        break;
      case "processExited":
        if (worker) this.reportedExit(worker, event.key, event.exit);
        break;
      case "workerLeft":
        if (worker) this.changeWorker(worker, "STOPPED");
        break;
      case "drainRequested": {
        const chosen = state.workers.get(event.workerId);
        if (chosen?.state === "ALIVE") this.changeWorker(chosen, "DRAINING");
        break;
      }
      case "submitted":
        if (!state.applications.has(event.application.id)) this.admit(event.application);
        break;
      case "killRequested": {
        const application = state.applications.get(event.applicationId);
        if (!application || (application.end && !application.end.isPresumed)) break;
        state.end(application, { state: "KILLED", diagnostics: 'Killed with "spindle kill".' });
        break;
      }
      case "driverAttached": {
        const refusal = this.attach(event.link, event.attachment);
        if (refusal) state.dismiss(event.link, refusal);
        break;
      }
      case "demandChanged":
        for (const [id, { link }] of state.sessions) if (link === event.link) this.setDemand(id, event.demand);
        break;
      case "driverDetached":
        this.detach(event.farewell);
        break;
      case "linkClosed":
        this.linkClosed(event.link, worker);
        break;
      case "tick":
        state.clockMs += event.elapsedMs;
        this.giveUpOnSilent();
        break;
    }
  }

  private workerOn(link: Link): WorkerRecord | undefined {
    for (const [id, own] of this.state.workerLinks) if (own === link) return this.state.workers.get(id);
    return undefined;
  }

  private register(link: Link, { worker: info, isDraining, processes }: Registration): void {
    const { state } = this;
    const known = state.workers.get(info.id);
    const goesOn = known?.run === info.run && isPresent(known);
    const worker: WorkerRecord = goesOn ? known : { ...info, state: "ALIVE", since: state.time };
    if (!goesOn) state.changed(worker);
    state.workers.set(worker.id, worker);
    state.workerLinks.set(worker.id, link);
    state.deadlines.set(worker.id, state.clockMs + state.options.workerTimeoutMs);
    this.endOrphans();

    const reported = new Set(processes.map(({ key }) => key));
    const expected = new Set<string>();
    for (const [application, process] of [...state.live()]) {
      if (process.workerId !== worker.id) continue;
      const key = processKey(application.id, process);
      if (!process.stopping) expected.add(key);
      if (reported.has(key)) continue;
      // A worker remembers an exit until it is stored, so the order to launch this one never arrived.
      const launch = process.role === "driver" && !process.stopping && application.driver?.launch;
      if (launch) state.sendLaunch(application, process, launch);
      else this.exited(application, process, { kind: "taken", reason: "It was never started." });
    }
    for (const { key, exit } of processes) {
      if (exit) this.reportedExit(worker, key, exit);
      else if (!expected.has(key)) state.tellWorker(worker.id, "stop", key);
    }
    if (isDraining || worker.state === "DRAINING") this.changeWorker(worker, "DRAINING");
    else state.spreadParcels();
  }

  private changeWorker(worker: WorkerRecord, to: WorkerRecord["state"]): void {
    const { state } = this;
    if (worker.state !== to) state.changed(Object.assign(worker, { state: to, since: state.time }));
    state.tellWorker(worker.id, to === "DRAINING" ? "drain" : "disconnect");
    state.spreadParcels();
    if (to === "DRAINING") return;
    state.workerLinks.delete(worker.id);
    this.endOrphans();
  }

  /** Ends the processes whose worker has gone or restarted. */
  private endOrphans(): void {
    for (const [application, process] of [...this.state.live()]) {
      const worker = this.state.workers.get(process.workerId);
      if (worker?.run === process.workerRun && isPresent(worker)) continue;
      const fate = worker?.state === "STOPPED" ? "was stopped" : worker && isPresent(worker) ? "restarted" : "was lost";
      this.exited(application, process, { kind: "taken", reason: `Its worker, ${process.workerId}, ${fate}.` });
    }
  }

  private reportedExit(worker: WorkerRecord, key: string, exit: Exit): void {
    const application = this.state.applications.get(key.split("/")[0]);
    const process = application?.processes.find((each) => processKey(application.id, each) === key);
    if (application && process?.workerRun === worker.run && !process.exit) this.exited(application, process, exit);
    this.state.tellWorker(worker.id, "forget", key);
  }

  private exited(application: ApplicationRecord, process: ProcessRecord, exit: Exit): void {
    const { state } = this;
    // The record has to stay small, however often a program fails.
    process.exit = { kind: exit.kind, reason: exit.reason.slice(0, 1000) };
    const ended = application.processes.filter((each) => each.exit && each !== process);
    if (ended.length >= retainedExits) application.processes.splice(application.processes.indexOf(ended[0]), 1);
    state.changed(application);
    if (process.role === "executor" || application.end) return;
    if (exit.kind === "succeeded") state.end(application, { state: "SUCCEEDED", diagnostics: "" });
    else if (application.driver?.supervise) this.restartDriver(application, exit);
    else {
      const diagnostics = exit.kind === "failed" ? exit.reason : `The driver could not go on. ${exit.reason}`;
      state.end(application, { state: "FAILED", diagnostics });
    }
  }

  /** A program that keeps failing is started less and less often. */
  private restartDriver(application: ApplicationRecord, exit: Exit): void {
    const { state } = this;
    state.closeSession(application, `The cluster has given up on this driver, and starts another. ${exit.reason}`);
    const isRecent = ({ startedTime }: ProcessRecord): boolean => state.time - startedTime < 10 * maxRestartPauseMs;
    const failures = application.processes.filter((each) => each.role === "driver" && isRecent(each)).length;
    const pauseMs = exit.kind === "taken" ? 0 : Math.min(maxRestartPauseMs, 500 * 2 ** failures);
    state.deadlines.set(application.id, state.clockMs + pauseMs);
  }

  private admit(description: ApplicationDescription, lastExecutor = 0): ApplicationRecord {
    const { state } = this;
    const fresh = { startedTime: state.time, attempt: 0, lastExecutor, processes: [], workerIds: [] };
    const application: ApplicationRecord = { ...description, ...fresh };
    state.applications.set(application.id, application);
    state.changed(application);
    const diagnostics = lastExecutor === 0 && whyTooLarge(state, description);
    if (diagnostics) state.end(application, { state: "FAILED", diagnostics });
    return application;
  }

  /** Returns why not, if the driver is refused. */
  private attach(link: Link, attachment: Attachment): string | undefined {
    const { state } = this;
    const { application: description, attempt, contextId, launch, demand, webUrl } = attachment;
    const known = state.applications.get(description.id);
    // A client-mode driver outlives a master that stores nothing.
    const application = known ?? (attempt === 0 ? this.admit(description, attachment.lastExecutor) : undefined);
    if (!application) return `The master no longer knows ${description.id}.`;
    if (application.end?.isPresumed) state.changed(Object.assign(application, { end: undefined }));
    if (application.end) return describeEnd(application);
    const isCurrent = liveProcesses(application).some(({ role, number }) => role === "driver" && number === attempt);
    if (attempt > 0 && !isCurrent) return "The cluster has given up on this driver.";
    // The program may have chosen another size than its submission named.
    const tooLarge = attempt > 0 && attachment.lastExecutor === 0 && whyTooLarge(state, description);
    if (tooLarge) return tooLarge;
    if (application.webUrl !== webUrl) state.changed(Object.assign(application, { webUrl }));
    state.stopProcesses(application, (process) => process.role === "executor" && process.contextId !== contextId);
    state.sessions.set(application.id, { link, contextId, launch, demand, executorSize: description.executorSize });
    this.setDemand(application.id, demand);
    return undefined;
  }

  private setDemand(applicationId: string, demand: Demand): void {
    const { sessions, applications } = this.state;
    Object.assign(sessions.get(applicationId) ?? {}, { demand });
    this.state.stopProcesses(
      applications.get(applicationId) as ApplicationRecord,
      ({ role, number }) => role === "executor" && demand.unwanted.includes(number),
    );
  }

  private detach({ applicationId, contextId, outcome }: Farewell): void {
    const { state } = this;
    const application = state.applications.get(applicationId);
    if (!application || (application.end && !application.end.isPresumed)) return;
    if (state.sessions.get(applicationId)?.contextId === contextId) state.sessions.delete(applicationId);
    // In cluster mode the application ends with its program, which may make another SparkContext.
    if (application.driver) state.stopProcesses(application, (process) => process.contextId === contextId);
    else
      state.end(application, {
        state: outcome.succeeded ? "SUCCEEDED" : "FAILED",
        diagnostics: outcome.diagnostics ?? "",
      });
  }

  private linkClosed(link: Link, worker: WorkerRecord | undefined): void {
    const { state } = this;
    const deadline = state.clockMs + Math.min(reconnectPatienceMs, state.options.workerTimeoutMs);
    if (worker) {
      state.workerLinks.delete(worker.id);
      state.deadlines.set(worker.id, deadline);
    }
    for (const [id, session] of state.sessions) {
      if (session.link !== link) continue;
      state.sessions.delete(id);
      if (!state.applications.get(id)?.driver) state.deadlines.set(id, deadline);
    }
  }

  private giveUpOnSilent(): void {
    const { state } = this;
    for (const worker of state.workers.values()) {
      if (isPresent(worker) && state.isDue(worker.id)) this.changeWorker(worker, "LOST");
    }
    for (const application of state.applications.values()) {
      const { id, driver, end } = application;
      if (driver || end || state.sessions.has(id)) continue;
      // A driver that is computing cannot call. Its executors end with it unless its machine has gone, so they buy it time.
      if (!state.isDue(id, liveProcesses(application).length > 0 ? state.options.workerTimeoutMs : 0)) continue;
      const diagnostics = "Its driver went away without stopping its SparkContext.";
      state.end(application, { state: "FAILED", diagnostics, isPresumed: true });
    }
  }

  private tellDrivers(): void {
    const { state } = this;
    for (const [id, session] of state.sessions) {
      const status = driverStatus(state, state.applications.get(id) as ApplicationRecord, session);
      const told = JSON.stringify(status);
      if (told !== session.told) state.effects.messages.push({ link: session.link, method: "status", body: status });
      session.told = told;
    }
  }

  private forgetOldest(): void {
    const { applications, workers, deadlines, effects, options } = this.state;
    const ended = [...applications.values()].filter((each) => each.end && liveProcesses(each).length === 0);
    const gone = [...workers.values()].filter((worker) => !isPresent(worker));
    const forgotten = [
      ...ended.sort((a, b) => (a.end?.time ?? 0) - (b.end?.time ?? 0)).slice(0, -options.retainedApplications),
      ...gone.sort((a, b) => a.since - b.since).slice(0, -retainedWorkers),
    ];
    for (const { id } of forgotten) {
      for (const table of [applications, workers, deadlines]) table.delete(id);
      effects.writes.set(id, undefined);
    }
  }
}
