import { Worker } from "node:worker_threads";
import { isWindows } from "../../base/util/platform.js";

const patienceMs = 10_000;
/** Windows denies access to a port that is held exclusively, or that Hyper-V has set aside. */
export const takenCodes: readonly string[] = isWindows ? ["EADDRINUSE", "EACCES"] : ["EADDRINUSE"];

// The thread's answer is in slot 0: the port, or -1. Slot 1 is set once the port has been let go.
const holder = `
  const { parentPort, workerData: { host, ports, slots } } = require("node:worker_threads");
  const answer = (slot, value) => { Atomics.store(slots, slot, value); Atomics.notify(slots, slot); };
  (function attempt() {
    const server = require("node:net").createServer();
    server.on("error", (error) => (${JSON.stringify(takenCodes)}.includes(error.code) && ports.length > 0 ? attempt() : answer(0, -1)));
    server.listen({ host, port: ports.shift(), exclusive: true }, () => {
      parentPort.once("message", () => server.close(() => answer(1, 1)));
      answer(0, server.address().port);
    });
  })();`;

export interface Reservation {
  readonly port: number;
  /** Returns when the port is free to be bound. */
  release(): void;
}

/**
 * Holds the first free one of `ports`, and says which without returning to the event loop. Node binds to a chosen
 * host only asynchronously, so another thread does it while this one waits.
 */
export function reservePort(host: string, ports: readonly number[]): Reservation | undefined {
  if (ports[0] > 65535) return undefined;
  const slots = new Int32Array(new SharedArrayBuffer(8));
  // Without the program's flags and NODE_OPTIONS, which would load its loaders into the thread.
  const thread = new Worker(holder, { eval: true, execArgv: [], env: {}, workerData: { host, ports, slots } });
  thread.on("error", () => {}).unref();
  Atomics.wait(slots, 0, 0, patienceMs);
  const port = Atomics.load(slots, 0);
  if (port <= 0) {
    void thread.terminate();
    return undefined;
  }
  return {
    port,
    release() {
      thread.postMessage("release");
      Atomics.wait(slots, 1, 0, patienceMs);
    },
  };
}
