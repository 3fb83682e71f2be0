import { MessageChannel, type MessagePort, type ResourceLimits, Worker } from "node:worker_threads";
import { entryPath } from "../../base/util/runtime.js";
import type { FromThread, HostReply, ThreadStart, ToThread } from "../worker/protocol.js";

const megabyte = 2 ** 20;

/** Divides a thread's share of the heap between V8's generations, and caps the address space that YARN counts. */
function limitsFor(heapBytes: number): ResourceLimits {
  const heapMb = heapBytes / megabyte;
  const youngMb = Math.min(96, Math.max(6, Math.floor(heapMb / 8)));
  return {
    maxYoungGenerationSizeMb: youngMb,
    maxOldGenerationSizeMb: Math.max(16, Math.floor(heapMb - youngMb)),
    codeRangeSizeMb: 32,
    // Thousands of chained `mapPartitions` nest as deeply as they are long.
    stackSizeMb: 24,
  };
}

/** A worker thread, seen from the executor's main thread. */
export class TaskThread {
  /** Whether Node got as far as running the thread's script. */
  cameOnline = false;
  private readonly worker: Worker;
  private readonly control: MessagePort;
  private readonly replies: MessagePort;
  private readonly signal = new Int32Array(new SharedArrayBuffer(4));

  /** `onExit` gets the error that ended the thread, if one did. */
  constructor(
    heapBytes: number,
    onMessage: (message: FromThread) => void,
    onExit: (error: unknown, code: number) => void,
  ) {
    const [control, replies] = [new MessageChannel(), new MessageChannel()];
    this.control = control.port1;
    this.replies = replies.port1;
    const workerData: ThreadStart = { control: control.port2, replies: replies.port2, signal: this.signal };
    this.worker = new Worker(entryPath("worker"), {
      workerData,
      transferList: [control.port2, replies.port2],
      resourceLimits: limitsFor(heapBytes),
    });
    let fatal: unknown;
    this.worker.once("online", () => {
      this.cameOnline = true;
    });
    this.worker.on("message", onMessage);
    this.worker.on("error", (error) => {
      fatal = error;
    });
    this.worker.on("exit", (code) => onExit(fatal, code));
  }

  post(message: ToThread): void {
    this.control.postMessage(message);
    // A task goes only to a thread that is idle, and so is not blocked.
    if (message.kind !== "run") this.wake();
  }

  reply(reply: HostReply, transfer: ArrayBuffer[]): void {
    this.replies.postMessage(reply, transfer);
    this.wake();
  }

  async terminate(): Promise<void> {
    await this.worker.terminate();
  }

  private wake(): void {
    Atomics.add(this.signal, 0, 1);
    Atomics.notify(this.signal, 0);
  }
}
