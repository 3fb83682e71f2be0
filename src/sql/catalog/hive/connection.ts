import { once } from "node:events";
import { connect, type Socket } from "node:net";
import {
  type HadoopConfiguration,
  loadLogins,
  messageOf,
  type SecurityLayer,
  type Settings,
  SpindleError,
  type Token,
} from "../../../core/internal.js";
import { type Decoder, decodeReply, encodeCall, type Reply, type Struct } from "./thrift.js";

export interface Site {
  readonly settings: Settings;
  readonly configuration: HadoopConfiguration;
}

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  readonly timeoutMs: number;
  readonly isFramed: boolean;
  /** If it wants Kerberos. `principal` is its own. */
  readonly kerberos?: Site & { readonly principal: string };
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

function* saslMessage(): Decoder<Buffer> {
  const [status] = yield 1;
  if (status > saslStatus.complete)
    throw new SpindleError("The metastore does not use SASL. Unset hive.metastore.sasl.enabled.");
  const payload = yield* frame();
  if (status === saslStatus.ok || status === saslStatus.complete) return payload;
  throw new SpindleError(`The metastore refused the login: ${payload}`);
}

/** One socket to a metastore, which takes one call at a time. It keeps the process alive only during a call. */
export class Connection {
  /** Ours, after a login with a Kerberos ticket. */
  principal = "";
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

  /** A `token` takes the place of the Kerberos ticket. */
  static async open({ host, port, timeoutMs, isFramed, kerberos }: Endpoint, token?: Token): Promise<Connection> {
    const socket = connect({ host, port, noDelay: true, timeout: Math.min(timeoutMs, 20_000) });
    socket.on("timeout", () => socket.destroy(new SpindleError("The metastore did not answer in time.")));
    // A fault reaches the call that is waiting, or else shows in `isOpen`.
    socket.on("error", () => {});
    try {
      await once(socket, "connect");
      const connection = new Connection(socket);
      if (kerberos && token) await connection.showToken(token, kerberos);
      else if (kerberos) await connection.showTicket(host, kerberos.principal, kerberos);
      else if (isFramed) connection.useFrames(undefined);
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

  close(): void {
    this.socket.destroy();
  }

  private useFrames(layer: SecurityLayer | undefined): void {
    this.seal = async (message) => framed(layer ? await layer.wrap(message) : message);
    this.inbox = new Inbox(async () => {
      const bytes = await this.raw.run(frame());
      return layer ? layer.unwrap(bytes) : bytes;
    });
  }

  private exchange(payload: Buffer, status = saslStatus.ok): Promise<Buffer> {
    this.socket.write(framed(payload, status));
    return this.raw.run(saslMessage());
  }

  private async showTicket(host: string, principal: string, { settings, configuration }: Site): Promise<void> {
    const { logInWithTicket, rpcProtections } = await loadLogins();
    const login = { principal, host, settings, protections: rpcProtections(configuration) };
    const { user, layer } = await logInWithTicket(login, (message, turn) => {
      if (turn === "first") this.socket.write(framed(Buffer.from("GSSAPI"), saslStatus.start));
      return this.exchange(message, turn === "last" ? saslStatus.complete : saslStatus.ok);
    });
    this.principal = user;
    this.useFrames(layer);
  }

  private async showToken({ identifier, password }: Token, { configuration }: Site): Promise<void> {
    const { answerChallenge, rpcProtections } = await loadLogins();
    this.socket.write(framed(Buffer.from("DIGEST-MD5"), saslStatus.start));
    const answer = answerChallenge(String(await this.exchange(Buffer.alloc(0))), {
      user: identifier.toString("base64"),
      password: password.toString("base64"),
      // Hive gives its SASL server no protocol, which Java spells so.
      uri: "null/default",
      protections: rpcProtections(configuration),
    });
    const proof = await this.exchange(Buffer.from(answer.response)).catch((error) => {
      throw new SpindleError(
        `${messageOf(error)}. The delegation token may have expired: submit the application again`,
      );
    });
    this.useFrames(answer.verify(String(proof)));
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
