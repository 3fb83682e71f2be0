import { randomBytes } from "node:crypto";
import { createConnection, type Socket } from "node:net";
import type { Settings } from "../../../base/conf/settings.js";
import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import type { HadoopConfiguration } from "../configuration.js";
import { AuthenticationError, ConnectionError } from "../http-errors.js";
import { logInWithTicket } from "../sasl.js";
import type { Token } from "./credentials.js";
import { answerChallenge, type Protection, type SecurityLayer } from "./digest-md5.js";
import * as proto from "./protobuf.js";

const { bytes, int32, int64, message, optional, repeated, required, sint32, string } = proto;

const frameHeader = message({
  kind: required(1, int32),
  operation: required(2, int32),
  callId: required(3, sint32),
  clientId: required(4, bytes),
  retryCount: required(5, sint32),
});
const callHeader = message({ method: required(1, string), protocol: required(2, string), version: required(3, int64) });
const connectionContext = message({
  users: optional(2, message({ user: optional(1, string), loggedInAs: optional(2, string) })),
  protocol: required(3, string),
});
const replyHeader = message({
  callId: required(1, int32),
  status: required(2, int32),
  exception: optional(4, string),
  text: optional(5, string),
});
const saslMechanism = message({
  method: required(1, string),
  mechanism: required(2, string),
  protocol: optional(3, string),
  serverId: optional(4, string),
  challenge: optional(5, bytes),
});
const sasl = message({ state: required(2, int32), token: optional(3, bytes), mechanisms: repeated(4, saslMechanism) });

const saslState = { success: 0, negotiate: 1, initiate: 2, response: 4, wrap: 5 };
const saslCallId = -33;
const contextCallId = -3;
/** "hrpc", version 9, service class 0, and whether SASL follows. */
const preambles = { sasl: Buffer.from("hrpc\x09\x00\xdf", "latin1"), plain: Buffer.from("hrpc\x09\x00\x00", "latin1") };
const maxFrameBytes = 128 * 2 ** 20;
/** Servers drop a connection after 20 idle seconds, perhaps just as we use it. */
const idleMs = 8000;

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface UserLogin {
  /** With Kerberos the ticket says who we are, so this is needed only to act for another. */
  readonly user: string | undefined;
  /** Who acts for `user`, on a cluster without Kerberos. */
  readonly loggedInAs?: string;
  /** `principal` is the server's. */
  readonly kerberos?: { readonly principal: string; readonly settings: Settings };
}

export type IpcTarget = Address & {
  /** The Java name of the protocol's interface. */
  readonly protocol: string;
  readonly protections: readonly Protection[];
  readonly timeoutMs: number;
} & ({ readonly token: Token } | UserLogin);

export interface IpcMethod<Request, Response> {
  readonly name: string;
  readonly request: proto.Codec<Request>;
  readonly response: proto.Codec<Response>;
}

/** An exception that the server threw. */
export class RemoteError extends SpindleError {
  /** The Java class without its package. */
  readonly exception: string;

  constructor(className = "", text = "") {
    const exception = className.replace(/.*[.$]/, "");
    super(text.split(/\n\s+at /)[0].trim() || exception);
    this.exception = exception;
  }
}

/** What `hadoop.rpc.protection` allows. Site files that say nothing leave the choice to the server. */
export function rpcProtections(configuration: HadoopConfiguration): Protection[] {
  const levels: Record<string, Protection> = { authentication: "auth", integrity: "auth-int", privacy: "auth-conf" };
  const named = configuration.getList("hadoop.rpc.protection").map((name) => {
    if (Object.hasOwn(levels, name.toLowerCase())) return levels[name.toLowerCase()];
    throw new SpindleError(`hadoop.rpc.protection is "${name}", but must be ${Object.keys(levels).join(", ")}.`);
  });
  return named.length > 0 ? named : Object.values(levels);
}

/** Cuts a stream of bytes into frames, each of which has its length in front. */
class FrameBuffer {
  private pending: Buffer = Buffer.alloc(0);

  add(chunk: Buffer): void {
    this.pending = Buffer.concat([this.pending, chunk]);
  }

  take(): Buffer | undefined {
    if (this.pending.length < 4) return undefined;
    const end = 4 + this.pending.readUInt32BE();
    if (end > maxFrameBytes) throw new Error("it does not speak Hadoop IPC");
    if (this.pending.length < end) return undefined;
    const frame = this.pending.subarray(4, end);
    this.pending = this.pending.subarray(end);
    return frame;
  }
}

/**
 * One connection of Hadoop IPC version 9, with a token or as a user. Calls go one at a time. They fail with a
 * `RemoteError`, or with a `ConnectionError` when no answer came. It keeps the process alive only during a call.
 */
export class IpcConnection {
  private readonly clientId = randomBytes(16);
  private readonly socket: Socket;
  private readonly chunks: AsyncIterator<Buffer>;
  private readonly received = new FrameBuffer();
  private readonly unwrapped = new FrameBuffer();
  private layer: SecurityLayer | undefined;
  private isAuthenticated = false;
  private queue: Promise<unknown> = Promise.resolve();
  private idleTimer: NodeJS.Timeout | undefined;
  private nextCallId = 0;

  constructor(private readonly target: IpcTarget) {
    this.socket = createConnection({ host: target.host, port: target.port, noDelay: true }).on("error", () => {});
    this.chunks = this.socket[Symbol.asyncIterator]();
  }

  get isOpen(): boolean {
    return this.socket.writable && !this.socket.destroyed;
  }

  call<Request, Response>(method: IpcMethod<Request, Response>, request: Request): Promise<Response> {
    const result = this.queue.then(() => this.guarded(() => this.exchange(method, request)));
    this.queue = result.catch(() => {});
    return result;
  }

  close(): void {
    clearTimeout(this.idleTimer);
    this.socket.destroy();
  }

  private async guarded<T>(work: () => Promise<T>): Promise<T> {
    const { host, port, timeoutMs } = this.target;
    const silence = Object.assign(new Error(`silent for ${timeoutMs / 1000} s`), { code: "ETIMEDOUT" });
    clearTimeout(this.idleTimer);
    const timer = setTimeout(() => this.socket.destroy(silence), timeoutMs);
    this.socket.ref();
    try {
      return await work();
    } catch (error) {
      this.close();
      if (error instanceof SpindleError) throw error;
      const code = codeOf(error) ?? "ECONNRESET";
      throw new ConnectionError(`No answer from ${host}:${port} (${messageOf(error) || code})`, code);
    } finally {
      clearTimeout(timer);
      this.socket.unref();
      if (this.isOpen) this.idleTimer = setTimeout(() => this.close(), idleMs).unref();
    }
  }

  private async exchange<Request, Response>(method: IpcMethod<Request, Response>, request: Request): Promise<Response> {
    if (!this.isAuthenticated) await this.authenticate();
    const callId = this.nextCallId++;
    const header = proto.encode(callHeader, { method: method.name, protocol: this.target.protocol, version: 1 });
    await this.send(this.frame(callId, header, proto.encode(method.request, request)));
    return parseReply(await this.receive(), callId, method.response);
  }

  private async authenticate(): Promise<void> {
    const { target } = this;
    if ("token" in target) await this.showToken(target.token);
    else if (target.kerberos) await this.showTicket(target.kerberos.principal, target.kerberos.settings);
    else this.socket.write(preambles.plain);
    const users = "token" in target ? undefined : { user: target.user, loggedInAs: target.loggedInAs };
    await this.send(this.frame(contextCallId, proto.encode(connectionContext, { users, protocol: target.protocol })));
    this.isAuthenticated = true;
  }

  private async negotiate(): Promise<readonly proto.ValueOf<typeof saslMechanism>[]> {
    this.socket.write(preambles.sasl);
    this.sendSasl({ state: saslState.negotiate, mechanisms: [] });
    return (await this.receiveSasl()).mechanisms;
  }

  private async showTicket(principal: string, settings: Settings): Promise<void> {
    const { host, protections } = this.target;
    const chosen = (await this.negotiate()).find(({ method }) => method === "KERBEROS");
    if (!chosen) throw new AuthenticationError(`${host} does not use Kerberos, although the site files say so.`);
    const { layer } = await logInWithTicket({ principal, host, protections, settings }, async (token, turn) => {
      if (turn === "first") this.sendSasl({ state: saslState.initiate, token, mechanisms: [chosen] });
      else this.sendSasl({ state: saslState.response, token, mechanisms: [] });
      return (await this.receiveSasl()).token ?? Buffer.alloc(0);
    });
    this.layer = layer;
  }

  private async showToken(token: Token): Promise<void> {
    const { protections } = this.target;
    const mechanisms = await this.negotiate();
    const chosen = mechanisms.find(({ method, mechanism }) => method === "TOKEN" && mechanism === "DIGEST-MD5");
    if (!chosen?.challenge) {
      const offered = mechanisms.map(({ method, mechanism }) => `${method} ${mechanism}`.trim()).join(", ");
      throw new SpindleError(`${this.target.host} does not take tokens by DIGEST-MD5. It offers: ${offered}.`);
    }
    const answer = answerChallenge(String(chosen.challenge), {
      user: token.identifier.toString("base64"),
      password: token.password.toString("base64"),
      uri: `${chosen.protocol ?? ""}/${chosen.serverId ?? ""}`,
      protections,
    });
    const mechanism = { ...chosen, challenge: undefined };
    this.sendSasl({ state: saslState.initiate, token: Buffer.from(answer.response), mechanisms: [mechanism] });
    const outcome = await this.receiveSasl();
    this.layer = answer.verify(outcome.state === saslState.success ? String(outcome.token) : "");
  }

  private frame(callId: number, ...messages: Buffer[]): Buffer {
    const clientId = callId === saslCallId ? Buffer.alloc(0) : this.clientId;
    const header = proto.encode(frameHeader, {
      kind: 2,
      operation: 0,
      callId,
      clientId,
      retryCount: callId < 0 ? -1 : 0,
    });
    const frame = Buffer.concat([Buffer.alloc(4), header, ...messages]);
    frame.writeUInt32BE(frame.length - 4);
    return frame;
  }

  private sendSasl(body: proto.ValueOf<typeof sasl>): void {
    this.socket.write(this.frame(saslCallId, proto.encode(sasl, body)));
  }

  private async send(frame: Buffer): Promise<void> {
    const { layer } = this;
    if (!layer) return void this.socket.write(frame);
    for (let start = 0; start < frame.length; start += layer.maxWrapBytes) {
      const token = await layer.wrap(frame.subarray(start, start + layer.maxWrapBytes));
      this.sendSasl({ state: saslState.wrap, token, mechanisms: [] });
    }
  }

  private async receiveRaw(): Promise<Buffer> {
    for (;;) {
      const frame = this.received.take();
      if (frame) return frame;
      const { done, value } = await this.chunks.next();
      if (done) throw new Error("it closed the connection");
      this.received.add(value);
    }
  }

  private async receiveSasl(): Promise<proto.ValueOf<typeof sasl>> {
    return parseReply(await this.receiveRaw(), saslCallId, sasl);
  }

  private async receive(): Promise<Buffer> {
    if (!this.layer) return this.receiveRaw();
    for (;;) {
      const frame = this.unwrapped.take();
      if (frame) return frame;
      const { state, token } = await this.receiveSasl();
      if (state !== saslState.wrap || !token) throw new Error("it sent an unprotected message");
      this.unwrapped.add(await this.layer.unwrap(token));
    }
  }
}

function parseReply<T>(frame: Buffer, callId: number, codec: proto.Codec<T>): T {
  const next = proto.decoder(frame);
  const header = next(replyHeader);
  if (header.status !== 0) throw new RemoteError(header.exception, header.text);
  if (header.callId !== callId) throw new Error(`it answered call ${header.callId} instead of ${callId}`);
  return next(codec);
}
