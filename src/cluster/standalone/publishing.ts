import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { type ArchiveEntries, digestOf, packArchive } from "../remote/archive.js";
import { runtimeEntries } from "../remote/runtime.js";
import type { Access } from "./access.js";
import { parcelCopies, type WorkerView } from "./protocol.js";

// A cluster has no shared disk. So code travels as parcels: a client gives each to a few workers, and the others
// fetch it from those.

export interface Parcel {
  /** A digest of the content. */
  readonly name: string;
  readonly label: string;
  readonly entries: ArchiveEntries;
}

const workerPauseMs = 300;

export async function parcelOf(label: string, entries: ArchiveEntries): Promise<Parcel> {
  return { name: await digestOf(entries), label, entries };
}

export function runtimeParcel(): Promise<Parcel> {
  return parcelOf("Spindle", runtimeEntries());
}

async function give(access: Access, worker: WorkerView, parcel: Parcel, signal: AbortSignal): Promise<void> {
  if (worker.runtime === parcel.name) return;
  const options = { timeoutMs: access.settings.get("spark.network.timeout") };
  const connection = await access.connect(worker);
  try {
    if (await connection.request("hasParcel", parcel.name, options)) return;
    for await (const chunk of packArchive(parcel.entries, `Uploading ${parcel.label}`)) {
      signal.throwIfAborted();
      await connection.request("parcelChunk", chunk, options);
    }
    await connection.request("parcelEnd", parcel.name, options);
  } finally {
    connection.destroy();
  }
}

/** Resolves once some workers have the parcels. If the cluster has no worker, it waits for one. */
export async function publish(access: Access, parcels: readonly Parcel[], signal: AbortSignal): Promise<void> {
  let workers: WorkerView[] = [];
  for (let round = 0; workers.length === 0; round++) {
    if (round === 3) log.warn('The cluster has no worker. Waiting for one: start it with "spindle worker".');
    if (round > 0) await sleep(workerPauseMs, undefined, { signal, ref: false });
    const view = await access.describe("none", undefined, signal);
    workers = view.workers.filter(({ state, isConnected }) => state === "ALIVE" && isConnected);
  }
  for (const parcel of parcels) {
    const problems: string[] = [];
    let given = 0;
    for (const worker of workers) {
      if (given === parcelCopies) break;
      await give(access, worker, parcel, signal).then(
        () => given++,
        (error) => problems.push(`${worker.id}: ${messageOf(error)}`),
      );
      signal.throwIfAborted();
    }
    if (given === 0) throw new SpindleError(`Could not send ${parcel.label} to any worker. ${problems.join(" ")}`);
  }
}
