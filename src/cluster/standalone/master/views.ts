import type { ApplicationView, ClusterView, DriverStatus, Selection } from "../protocol.js";
import { type ApplicationRecord, liveProcesses, type Size } from "../records.js";
import { whyWaiting } from "./placement.js";
import type { MasterState, Session } from "./state.js";

export function driverStatus(state: MasterState, application: ApplicationRecord, session: Session): DriverStatus {
  const own = application.processes.filter(({ contextId }) => contextId === session.contextId);
  return {
    executors: own.map((process) => {
      const { number, workerId, exit } = process;
      return { number, workerId, exit, isDraining: !exit && state.isDraining(process) };
    }),
    waitingAs: whyWaiting(state, application),
  };
}

function applicationView(state: MasterState, application: ApplicationRecord): ApplicationView {
  const { driver, end } = application;
  const waitingAs = whyWaiting(state, application);
  const isRunning = !waitingAs && (application.lastExecutor > 0 || liveProcesses(application).length > 0);
  return {
    ...application,
    driver: driver && { supervise: driver.supervise, program: driver.program },
    state: end?.state ?? (isRunning ? "RUNNING" : "WAITING"),
    waitingAs,
  };
}

/** A copy, which later events leave as it is. */
export function clusterView(state: MasterState, selection: Selection): ClusterView {
  const used = state.usage();
  const isChosen = ({ id, end }: ApplicationRecord): boolean =>
    typeof selection === "object" ? id === selection.id : selection === "all" || (selection === "live" && !end);
  return structuredClone({
    workers: [...state.workers.values()].map((worker) => ({
      ...worker,
      isConnected: state.workerLinks.has(worker.id),
      used: used.get(worker.id) as Size,
    })),
    applications: [...state.applications.values()].filter(isChosen).map((each) => applicationView(state, each)),
    defaultCores: state.options.defaultCores,
  });
}
