import {
  type ApplicationDescription,
  type ApplicationRecord,
  describeSize,
  isPresent,
  liveProcesses,
  type ProcessRecord,
  type Size,
  timesFitting,
  totalOf,
  type WorkerRecord,
} from "../records.js";
import type { MasterState, Session } from "./state.js";

/** After this many of an application's executors could not start on a worker, the others are tried. */
const maxFailedStarts = 2;

function roomOn(worker: WorkerRecord, used: ReadonlyMap<string, Size>): Size {
  const { cores, memoryBytes } = used.get(worker.id) as Size;
  return { cores: worker.cores - cores, memoryBytes: worker.memoryBytes - memoryBytes };
}

function needsDriver(application: ApplicationRecord): boolean {
  return !application.end && !!application.driver && !liveProcesses(application).some(({ role }) => role === "driver");
}

/** Those on a draining worker are replaced while they finish. */
function lastingExecutors(state: MasterState, application: ApplicationRecord): ProcessRecord[] {
  return liveProcesses(application).filter(
    (process) => process.role === "executor" && !process.stopping && !state.isDraining(process),
  );
}

function wantedExecutors(state: MasterState, { demand, executorSize }: Session): number {
  const { defaultCores } = state.options;
  if (demand.isLimited || defaultCores === undefined) return demand.executors;
  return Math.min(demand.executors, Math.max(1, Math.floor(defaultCores / executorSize.cores)));
}

/** Why none of the cluster's workers could ever run it. A cluster without workers may yet get large ones. */
export function whyTooLarge(state: MasterState, { executorSize, driver }: ApplicationDescription): string | undefined {
  const workers = [...state.workers.values()].filter(isPresent);
  for (const [role, size] of Object.entries({ executor: executorSize, driver })) {
    if (!size || workers.length === 0 || workers.some((worker) => timesFitting(size, worker) > 0)) continue;
    const offers = [...new Set(workers.map(describeSize))].slice(0, 5).join("; ");
    return `Its ${role} needs ${describeSize(size)}, which no worker has. They offer ${offers}. Lower --${role}-cores or --${role}-memory.`;
  }
  return undefined;
}

/** Undefined unless the application wants a driver or executors, and has none. */
export function whyWaiting(state: MasterState, application: ApplicationRecord): string | undefined {
  const session = state.sessions.get(application.id);
  const lacksExecutors = session && session.demand.executors > 0 && lastingExecutors(state, application).length === 0;
  if (!lacksExecutors && !needsDriver(application)) return undefined;
  if (state.openWorkers().length === 0) return "the cluster has no worker";
  if (session) return `no worker has ${describeSize(session.executorSize)} free`;
  if (!state.isDue(application.id)) return "its driver failed, and is about to be started again";
  const sizes = `${describeSize(application.driver as Size)} free for its driver`;
  return `no worker has ${sizes}, with room left for an executor of ${describeSize(application.executorSize)}`;
}

/** Starts what is wanted and fits: drivers first, then executors, each in the order of submission. */
export class Placement {
  private readonly workers: WorkerRecord[];
  private readonly used: Map<string, Size>;

  constructor(private readonly state: MasterState) {
    this.workers = state.openWorkers();
    this.used = state.usage();
  }

  run(): void {
    const { applications, sessions } = this.state;
    for (const application of applications.values()) {
      if (needsDriver(application) && this.state.isDue(application.id)) this.placeDriver(application);
    }
    for (const application of applications.values()) {
      const session = sessions.get(application.id);
      if (session) this.placeExecutors(application, session);
    }
  }

  private placeDriver(application: ApplicationRecord): void {
    const { cores, memoryBytes, launch } = application.driver as NonNullable<ApplicationRecord["driver"]>;
    const size = { cores, memoryBytes };
    const drivers = this.state.usage(({ role }) => role === "driver");
    const hosted = [...this.state.live()].flatMap(([owner, { role }]) => (role === "driver" ? [owner] : []));
    // Drivers that took every core between them would all wait for executors for ever.
    const leavesRoom = ({ id }: WorkerRecord): boolean => {
      const after = new Map(drivers).set(id, totalOf([drivers.get(id) as Size, size]));
      return [application, ...hosted].every(({ executorSize }) =>
        this.workers.some((worker) => timesFitting(executorSize, roomOn(worker, after)) > 0),
      );
    };
    const worker = this.fitting(this.usableFor(application), size)
      .sort((a, b) => this.freeCores(b) - this.freeCores(a))
      .find(leavesRoom);
    if (worker) this.launch(application, worker, { ...size, role: "driver", number: ++application.attempt }, launch);
  }

  private placeExecutors(application: ApplicationRecord, session: Session): void {
    const { executorSize, contextId, launch, demand } = session;
    const lasting = lastingExecutors(this.state, application);
    let missing = wantedExecutors(this.state, session) - lasting.length;
    if (missing <= 0) return;
    const workers = this.usableFor(application).filter(({ host }) => !demand.excludedHosts.includes(host));
    const counts = new Map<string, number>();
    const countOn = (id: string): number => counts.get(id) ?? 0;
    for (const { workerId } of lasting) counts.set(workerId, countOn(workerId) + 1);
    const sign = this.state.options.spreadOut ? 1 : -1;
    for (; missing > 0; missing--) {
      const [worker] = this.fitting(workers, executorSize).sort(
        (a, b) => sign * (countOn(a.id) - countOn(b.id)) || this.freeCores(b) - this.freeCores(a),
      );
      if (!worker) return;
      counts.set(worker.id, countOn(worker.id) + 1);
      const number = ++application.lastExecutor;
      this.launch(application, worker, { ...executorSize, role: "executor", number, contextId }, launch);
    }
  }

  private usableFor({ processes }: ApplicationRecord): WorkerRecord[] {
    const failed = processes.filter(({ exit }) => exit?.kind === "unstarted");
    const sound = this.workers.filter(
      ({ run }) => failed.filter(({ workerRun }) => workerRun === run).length < maxFailedStarts,
    );
    return sound.length > 0 ? sound : this.workers;
  }

  private fitting(workers: readonly WorkerRecord[], size: Size): WorkerRecord[] {
    return workers.filter((worker) => timesFitting(size, roomOn(worker, this.used)) > 0);
  }

  private freeCores(worker: WorkerRecord): number {
    return roomOn(worker, this.used).cores;
  }

  private launch(
    application: ApplicationRecord,
    worker: WorkerRecord,
    what: Omit<ProcessRecord, "workerId" | "workerRun" | "startedTime">,
    launch: string,
  ): void {
    const process = { ...what, workerId: worker.id, workerRun: worker.run, startedTime: this.state.time };
    application.processes.push(process);
    if (!application.workerIds.includes(worker.id)) application.workerIds.push(worker.id);
    this.used.set(worker.id, totalOf([this.used.get(worker.id) as Size, process]));
    this.state.changed(application);
    this.state.sendLaunch(application, process, launch);
  }
}
