import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { loadKerberos, messageOf, type Settings, SpindleError } from "../../../core/internal.js";
import { type Decoder, decodeReply, encodeCall, type Reply, type Struct } from "./thrift.js";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  readonly timeoutMs: number;
  readonly isFramed: boolean;
  /** The service's name, such as `hive@host`, if it wants Kerberos. */
  readonly kerberos?: { readonly service: string; readonly settings: Settings };
}

/** Bytes as they arrive, handed out in the sizes that a decoder asks for. */
class Inbox {
  private held: Buffer = Buffer.alloc(0);

  constructor(private readonly more: () => Promise<Buffer>) {}

  async run<T>(decoder: Decoder<T>): Promise<T> {
    for (let step = decoder.next(); ; ) {
      if (step.done) return step.value;
      const size = step.value;
      if (this.held.length < size) {
        const chunks = [this.held];
        for (let length = this.held.length; length < size; length += chunks[chunks.length - 1].length)
          chunks.push(await this.more());
        this.held = Buffer.concat(chunks);
      }
      const bytes = this.held.subarray(0, size);
      this.held = this.held.subarray(size);
      step = decoder.next(bytes);
    }
  }
}

function* frame(): Decoder<Buffer> {
  const length = (yield 4).readInt32BE();
  if (length < 0 || length > 2 ** 30) throw new SpindleError("The reply has no valid frame.");
  return yield length;
}

function framed(payload: Buffer, ...head: number[]): Buffer {
  const length = Buffer.alloc(4);
  length.writeInt32BE(payload.length);
  return Buffer.concat([Buffer.from(head), length, payload]);
}

const saslStatus = { start: 1, ok: 2, complete: 5 };
/** SASL's bits for no protection, integrity and privacy. */
const layers = [1, 2, 4];

function* saslMessage(): Decoder<Buffer> {
  const [status] = yield 1;
  if (status > saslStatus.complete)
    throw new SpindleError("The metastore does not use SASL. Unset hive.metastore.sasl.enabled.");
  const payload = yield* frame();
  if (status === saslStatus.ok || status === saslStatus.complete) return payload;
  throw new SpindleError(`The metastore refused the Kerberos login: ${payload}`);
}

/** One socket to a metastore, which takes one call at a time. It keeps the process alive only during a call. */
export class Connection {
  private sequence = 0;
  private readonly raw: Inbox;
  private inbox: Inbox;
  private seal: (message: Buffer) => Promise<Buffer> = async (message) => message;

  private constructor(private readonly socket: Socket) {
    const chunks = socket[Symbol.asyncIterator]();
    this.raw = new Inbox(async () => {
      const { value, done } = await chunks.next();
      if (done)
        throw new SpindleError(
          "The metastore closed the connection. If it uses Kerberos, set hive.metastore.sasl.enabled.",
        );
      return value;
    });
    this.inbox = this.raw;
  }

  static async open({ host, port, timeoutMs, isFramed, kerberos }: Endpoint): Promise<Connection> {
    const socket = connect({ host, port, noDelay: true, timeout: Math.min(timeoutMs, 20_000) });
    socket.on("timeout", () => socket.destroy(new SpindleError("The metastore did not answer in time.")));
    // A fault reaches the call that is waiting, or else shows in `isOpen`.
    socket.on("error", () => {});
    try {
      await once(socket, "connect");
      const connection = new Connection(socket);
      if (kerberos) await connection.logIn(kerberos.service, kerberos.settings);
      else if (isFramed)
        connection.useFrames(
          async (bytes) => bytes,
          async (bytes) => bytes,
        );
      socket.setTimeout(timeoutMs).unref();
      return connection;
    } catch (error) {
      socket.destroy();
      throw new SpindleError(`${host}:${port}: ${messageOf(error)}`);
    }
  }

  get isOpen(): boolean {
    return this.socket.readyState === "open" && !this.socket.destroyed;
  }

  private useFrames(wrap: (bytes: Buffer) => Promise<Buffer>, unwrap: (bytes: Buffer) => Promise<Buffer>): void {
    this.seal = async (message) => framed(await wrap(message));
    this.inbox = new Inbox(async () => unwrap(await this.raw.run(frame())));
  }

  /** SASL's GSSAPI mechanism: tokens until both sides know each other, then a choice of protection. */
  private async logIn(service: string, settings: Settings): Promise<void> {
    const context = await (await loadKerberos()).startContext(service, settings);
    const exchange = (payload: Buffer, status = saslStatus.ok): Promise<Buffer> => {
      this.socket.write(framed(payload, status));
      return this.raw.run(saslMessage());
    };
    this.socket.write(framed(Buffer.from("GSSAPI"), saslStatus.start));
    let challenge = await exchange(context.firstToken);
    while (!context.isComplete()) challenge = await exchange(await context.step(challenge));
    const [offered] = await context.unwrap(challenge);
    const layer = layers.find((bit) => offered & bit) ?? layers[0];
    const largestMessage = layer === layers[0] ? [0, 0, 0] : [0xff, 0xff, 0xff];
    await exchange(await context.wrap(Buffer.from([layer, ...largestMessage]), false), saslStatus.complete);
    if (layer === layers[0])
      this.useFrames(
        async (bytes) => bytes,
        async (bytes) => bytes,
      );
    else this.useFrames((bytes) => context.wrap(bytes, layer === layers[2]), context.unwrap);
  }

  async call(method: string, args: Struct): Promise<Reply> {
    this.socket.ref();
    try {
      this.socket.write(await this.seal(encodeCall(method, ++this.sequence, args)));
      return await this.inbox.run(decodeReply(this.sequence));
    } catch (error) {
      this.socket.destroy();
      throw error;
    } finally {
      this.socket.unref();
    }
  }
}
