import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { SpindleError } from "../../base/util/errors.js";
import type { FromThread, HostReply, ThreadStart, ToThread } from "./protocol.js";

/** A worker thread's line to its executor's main thread. */
export class HostLink {
  private nextCallId = 0;
  private polledSignal = 0;
  /** Replies that arrived while a nested call was waiting for its own. */
  private readonly arrived = new Map<number, HostReply>();

  constructor(
    private readonly parent: MessagePort,
    private readonly ports: ThreadStart,
    private readonly onControl: (message: ToThread) => void,
  ) {
    ports.control.on("message", onControl);
  }

  /** Never with a transfer list: see `callHost`. */
  post(message: FromThread): void {
    this.parent.postMessage(message);
  }

  /** Calls a service without waiting. */
  tell(method: string, request: unknown): void {
    this.post({ kind: "call", method, request });
  }

  /** `whileWaiting` runs whenever a control message may have come. */
  call<R>(method: string, request: unknown, whileWaiting?: () => void): R {
    const callId = this.nextCallId++;
    this.post({ kind: "call", callId, method, request });
    for (;;) {
      const seen = Atomics.load(this.ports.signal, 0);
      whileWaiting?.();
      const reply = this.takeReply(callId);
      if (reply?.error) {
        const { message, expected, fields } = reply.error;
        throw Object.assign(expected ? new SpindleError(message) : new Error(message), fields);
      }
      if (reply) return reply.value as R;
      Atomics.wait(this.ports.signal, 0, seen);
    }
  }

  /** Handles the control messages that came while the thread was busy. Nearly free when there are none. */
  poll(): void {
    const signal = Atomics.load(this.ports.signal, 0);
    if (signal === this.polledSignal) return;
    this.polledSignal = signal;
    for (let next = receiveMessageOnPort(this.ports.control); next; next = receiveMessageOnPort(this.ports.control)) {
      this.onControl(next.message);
    }
  }

  private takeReply(callId: number): HostReply | undefined {
    for (let next = receiveMessageOnPort(this.ports.replies); next; next = receiveMessageOnPort(this.ports.replies)) {
      this.arrived.set(next.message.callId, next.message);
    }
    const reply = this.arrived.get(callId);
    this.arrived.delete(callId);
    return reply;
  }
}
