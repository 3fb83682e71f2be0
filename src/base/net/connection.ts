import type { Socket } from "node:net";
import { codeOf, messageOf, SpindleError } from "../util/errors.js";
import { log } from "../util/log.js";
import { encode, FrameDecoder } from "./frames.js";
import { patientTimer } from "./patient-timer.js";

export type Handlers = Record<string, (body: never) => unknown>;

/** `id` is 0 when no reply is wanted. */
type Call = [kind: 0, id: number, method: string, body: unknown];
type Reply = [kind: 1, id: number, result: unknown];
type Failure = [kind: 2, id: number, message: string, code: string | undefined];
type Message = Call | Reply | Failure;

interface PendingRequest {
  resolve(result: unknown): void;
  reject(error: Error): void;
  cancelTimer?: () => void;
}

/** How long `close` waits for the peer's own goodbye once everything has been written. */
const lingerMs = 2000;

function failure(message: string, code: string | undefined, cause?: Error): SpindleError {
  return Object.assign(new SpindleError(message, cause && { cause }), code === undefined ? {} : { code });
}

/**
 * An ordered, two-way link to a process that has proved the secret. Large typed arrays are sent without a copy, so
 * do not change or transfer one after sending it. Each one received owns its `ArrayBuffer`.
 */
export class Connection {
  /** The peer's IP address. */
  readonly remoteAddress: string;
  private handlers: Handlers | undefined;
  private readonly unhandled: Call[] = [];
  private readonly pending = new Map<number, PendingRequest>();
  private readonly closeCallbacks: ((error?: Error) => void)[] = [];
  private nextId = 1;
  private state: "open" | "closing" | "closed" = "open";
  private error: Error | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly flushTimeoutMs: number,
  ) {
    this.remoteAddress = socket.remoteAddress ?? "unknown";
    const decoder = new FrameDecoder((message) => this.receive(message as Message));
    socket.on("data", (chunk: Buffer) => {
      try {
        decoder.push(chunk);
      } catch (error) {
        this.destroy(error as Error);
      }
    });
    socket.on("error", (error) => {
      if (this.state === "open") this.error ??= error;
    });
    if (socket.destroyed) process.nextTick(() => this.closed());
    else socket.on("close", () => this.closed()).resume();
  }

  /** One way. Does nothing once the connection has closed. */
  send(method: string, body?: unknown): void {
    this.write([0, 0, method, body]);
  }

  /** Rejects with the handler's message and `code`, or with code ETIMEDOUT, or ECONNRESET when the link closes. */
  request<R>(method: string, body?: unknown, options?: { timeoutMs?: number }): Promise<R> {
    return new Promise((resolve, reject) => {
      if (this.state !== "open") throw this.closedError();
      const id = this.nextId++;
      this.write([0, id, method, body]);
      const request: PendingRequest = { resolve, reject };
      const timeoutMs = options?.timeoutMs;
      if (timeoutMs !== undefined) {
        request.cancelTimer = patientTimer(timeoutMs, () => {
          const message = `${this.remoteAddress} did not answer "${method}" within ${timeoutMs} ms.`;
          this.takeRequest(id)?.reject(failure(message, "ETIMEDOUT"));
        });
      }
      this.pending.set(id, request);
    });
  }

  /** Adds handlers. Messages wait for the first call. A one-way handler that throws closes the connection. */
  handle(handlers: Handlers): void {
    this.handlers = { ...this.handlers, ...handlers };
    for (const call of this.unhandled.splice(0)) this.dispatch(call, this.handlers);
  }

  /** Calls back once, also when the connection has closed already. */
  onClose(callback: (error?: Error) => void): void {
    if (this.state === "closed") process.nextTick(callback, this.error);
    else this.closeCallbacks.push(callback);
  }

  /** Writes what has been sent now, not at the end of this turn: for an exit handler, which has no later. */
  flush(): void {
    this.socket.uncork();
  }

  ref(): void {
    this.socket.ref();
  }

  unref(): void {
    if (this.state === "open") this.socket.unref();
  }

  /** Writes what has been sent, then closes. Never rejects. */
  close(): Promise<void> {
    if (this.state === "open") {
      this.state = "closing";
      let cancel = patientTimer(this.flushTimeoutMs, () => this.socket.destroy());
      this.socket.ref().end(() => {
        cancel();
        if (!this.socket.destroyed) cancel = patientTimer(lingerMs, () => this.socket.destroy());
      });
      this.onClose(() => cancel());
    }
    return new Promise((resolve) => this.onClose(() => resolve()));
  }

  /** Closes at once and drops what has not been written: for a peer that is lost. */
  destroy(error?: Error): void {
    this.error ??= error;
    this.socket.destroy();
  }

  private write(message: Message): void {
    const { socket } = this;
    if (!socket.writable) return;
    const pieces = encode(message);
    // The messages of one turn of the event loop share a system call.
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    for (const piece of pieces) socket.write(piece);
  }

  private receive(message: Message): void {
    if (this.socket.destroyed) return;
    if (message[0] === 1) this.takeRequest(message[1])?.resolve(message[2]);
    else if (message[0] === 2) this.takeRequest(message[1])?.reject(failure(message[2], message[3]));
    else if (this.handlers) this.dispatch(message, this.handlers);
    else this.unhandled.push(message);
  }

  private dispatch([, id, method, body]: Call, handlers: Handlers): void {
    try {
      if (!Object.hasOwn(handlers, method)) throw failure(`There is no handler for "${method}".`, "ENOSYS");
      const result = handlers[method](body as never);
      if (result instanceof Promise) {
        result.then((value) => this.reply(id, value)).catch((error) => this.refuse(id, method, error));
      } else this.reply(id, result);
    } catch (error) {
      this.refuse(id, method, error);
    }
  }

  private reply(id: number, result: unknown): void {
    if (id !== 0) this.write([1, id, result]);
  }

  private refuse(id: number, method: string, error: unknown): void {
    if (id !== 0) {
      this.write([2, id, messageOf(error), codeOf(error)]);
      return;
    }
    // Nobody waits for a reply, and carrying on without the message could leave both sides waiting for ever.
    log.error(`Handling "${method}" from ${this.remoteAddress} failed: ${(error as Error)?.stack ?? error}`);
    this.destroy(error instanceof Error ? error : new Error(String(error)));
  }

  private takeRequest(id: number): PendingRequest | undefined {
    const request = this.pending.get(id);
    this.pending.delete(id);
    request?.cancelTimer?.();
    return request;
  }

  private closedError(): SpindleError {
    const reason = this.error ? `: ${this.error.message}` : ".";
    return failure(`The connection to ${this.remoteAddress} closed${reason}`, "ECONNRESET", this.error);
  }

  private closed(): void {
    this.state = "closed";
    for (const id of [...this.pending.keys()]) this.takeRequest(id)?.reject(this.closedError());
    for (const callback of this.closeCallbacks.splice(0)) callback(this.error);
  }
}
