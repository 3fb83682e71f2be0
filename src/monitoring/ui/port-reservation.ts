import { Worker } from "node:worker_threads";
import { isWindows } from "../../base/util/platform.js";

const patienceMs = 10_000;
/** Windows denies access to a port that is held exclusively, or that Hyper-V has set aside. */
export const takenCodes: readonly string[] = isWindows ? ["EADDRINUSE", "EACCES"] : ["EADDRINUSE"];

// The thread's answer is in slot 0: the port, or -1. Slot 1 is set once the port has been let go.
// The program may print the port long before it takes it over. Clients that come that early wait, and are then relayed.
const holder = `
  const { parentPort, workerData: { host, ports, slots } } = require("node:worker_threads");
  const { connect, createServer } = require("node:net");
  const answer = (slot, value) => { Atomics.store(slots, slot, value); Atomics.notify(slots, slot); };
  const early = [];
  function relay(client, port) {
    const server = connect({ host, port, noDelay: true, allowHalfOpen: true });
    server.on("error", () => client.destroy()).on("close", () => client.end());
    client.on("close", () => server.destroy()).pipe(server).pipe(client);
  }
  // Closing resets the clients that are still queued, and each turn of the event loop accepts one.
  function release(server, accepted = -1) {
    if (accepted < early.length) return setImmediate(release, server, early.length);
    server.close();
    answer(1, 1);
  }
  (function attempt() {
    const server = createServer({ pauseOnConnect: true, allowHalfOpen: true }, (client) => early.push(client.on("error", () => {})));
    server.on("error", (error) => (${JSON.stringify(takenCodes)}.includes(error.code) && ports.length > 0 ? attempt() : answer(0, -1)));
    server.listen({ host, port: ports.shift(), exclusive: true }, () => {
      const { port } = server.address();
      parentPort.on("message", (step) => {
        if (step === "release") return setImmediate(release, server);
        parentPort.close();
        for (const client of early) relay(client, port);
      });
      answer(0, port);
    });
  })();`;

export interface Reservation {
  readonly port: number;
  /** Returns when the port is free to be bound. */
  release(): void;
  /** Passes the clients that came in the meantime to whoever has bound the port. */
  handOver(): void;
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
    handOver: () => thread.postMessage("hand over"),
  };
}
