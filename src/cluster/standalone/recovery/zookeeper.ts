import { createConnection, type Socket } from "node:net";
import { SpindleError } from "../../../base/util/errors.js";
import { type Deferred, deferred } from "../../../base/util/eventually.js";
import { type Address, formatAddress } from "../settings.js";

// The few requests of ZooKeeper's protocol that masters need. The clients on npm are native addons, or go on reporting
// a connection to a server that has fallen silent.
//
// A packet is [length: i32][content]. After the handshake, a request is [xid: i32][operation: i32][fields], and its
// reply is [xid: i32][zxid: i64][error: i32][fields]. Text and bytes are [length: i32][bytes].

export interface Session {
  readonly id: bigint;
  readonly password: Buffer;
  /** As the server has granted it. */
  readonly timeoutMs: number;
}

const operations = { create: 1, delete: 2, exists: 3, getData: 4, setData: 5, getChildren: 8, close: -11, auth: 100 };
const errorNames: Record<number, string> = { 101: "NoNode", 102: "NoAuth", 110: "NodeExists", 112: "SessionExpired" };
const authXid = -4;
const anyVersion = -1;
const allPermissions = 31;
const ownerOffsetInStat = 44;
const maxPacketBytes = 2 ** 24;
const empty = Buffer.alloc(0);

type Field = number | bigint | boolean | string | Buffer;

function encode(field: Field): Buffer {
  if (typeof field === "boolean") return Buffer.of(Number(field));
  if (typeof field === "string") return encode(Buffer.from(field));
  if (typeof field === "object") return Buffer.concat([encode(field.length), field]);
  const bytes = Buffer.alloc(typeof field === "number" ? 4 : 8);
  if (typeof field === "number") bytes.writeInt32BE(field);
  else bytes.writeBigInt64BE(field);
  return bytes;
}

function bytesAt(packet: Buffer, offset: number): Buffer {
  return packet.subarray(offset + 4, offset + 4 + Math.max(0, packet.readInt32BE(offset)));
}

function failure(message: string, code: string): SpindleError {
  return Object.assign(new SpindleError(message), { code });
}

/** One connection to one server. A failure's `code` is ZooKeeper's name for it, or else "ConnectionLoss". */
export class ZooKeeperConnection {
  private readonly socket: Socket;
  /** Replies come in the order of the requests. */
  private readonly pending: Deferred<Buffer>[] = [];
  private received = empty;
  private lastXid = 0;
  private lost: Error | undefined;
  private silence: NodeJS.Timeout | undefined;

  /** The connection is dropped once the server has owed an answer for `patienceMs`. */
  constructor(
    private readonly server: Address,
    private readonly patienceMs: number,
  ) {
    this.socket = createConnection({ ...server, noDelay: true })
      .on("data", (chunk) => this.receive(chunk))
      .on("error", (error) => this.destroy(error.message))
      .on("close", () => this.destroy("it closed the connection"));
  }

  /** Takes up `earlier` again, or starts a session. Undefined if `earlier` has expired. */
  async open(earlier: Session | undefined, timeoutMs: number, password: string): Promise<Session | undefined> {
    // We name no zxid that we have seen: a master writes before it reads, which brings any server up to date.
    const reply = await this.exchange([
      0,
      0n,
      timeoutMs,
      earlier?.id ?? 0n,
      earlier?.password ?? Buffer.alloc(16),
      false,
    ]);
    const session = { timeoutMs: reply.readInt32BE(4), id: reply.readBigInt64BE(8), password: bytesAt(reply, 16) };
    if (session.timeoutMs <= 0) return undefined;
    await this.request("auth", "", [0, "digest", `spindle:${password}`], authXid);
    return session;
  }

  /** Only a client with our password may use the node, unless it is `shared`. */
  async create(path: string, content: Buffer, kind: "private" | "ephemeral" | "shared"): Promise<void> {
    const access = kind === "shared" ? ["world", "anyone"] : ["auth", ""];
    await this.request("create", path, [path, content, 1, allPermissions, ...access, Number(kind === "ephemeral")]);
  }

  async delete(path: string): Promise<void> {
    await this.request("delete", path, [path, anyVersion]);
  }

  /** The session that owns the node, which is 0 unless it is ephemeral. */
  async ownerOf(path: string): Promise<bigint> {
    return (await this.request("exists", path, [path, false])).readBigInt64BE(ownerOffsetInStat);
  }

  async read(path: string): Promise<Buffer> {
    return bytesAt(await this.request("getData", path, [path, false]), 0);
  }

  /** Resolves with the node's owner. */
  async write(path: string, content: Buffer): Promise<bigint> {
    return (await this.request("setData", path, [path, content, anyVersion])).readBigInt64BE(ownerOffsetInStat);
  }

  async children(path: string): Promise<string[]> {
    const reply = await this.request("getChildren", path, [path, false]);
    let offset = 4;
    return Array.from({ length: reply.readInt32BE(0) }, () => {
      const name = bytesAt(reply, offset);
      offset += 4 + name.length;
      return String(name);
    });
  }

  /** Ends the session, and so removes its ephemeral nodes. */
  async endSession(): Promise<void> {
    await this.request("close", "", []);
  }

  destroy(why: string): void {
    this.lost ??= failure(`ZooKeeper at ${formatAddress(this.server)} is out of reach: ${why}.`, "ConnectionLoss");
    clearTimeout(this.silence);
    this.socket.destroy();
    for (const reply of this.pending.splice(0)) reply.reject(this.lost);
  }

  private async request(name: keyof typeof operations, path: string, fields: Field[], xid?: number): Promise<Buffer> {
    this.lastXid = (this.lastXid % 2 ** 30) + 1;
    const reply = await this.exchange([xid ?? this.lastXid, operations[name], ...fields]);
    const error = -reply.readInt32BE(12);
    if (error === 0) return reply.subarray(16);
    const code = errorNames[error] ?? `error ${-error}`;
    throw failure(`ZooKeeper answered ${code} to ${name} ${path}.`, code);
  }

  private exchange(fields: Field[]): Promise<Buffer> {
    if (this.lost) return Promise.reject(this.lost);
    const reply = deferred<Buffer>();
    if (this.pending.push(reply) === 1) this.awaitAnswer();
    this.socket.write(encode(Buffer.concat(fields.map(encode))));
    return reply.promise;
  }

  private awaitAnswer(): void {
    clearTimeout(this.silence);
    if (this.pending.length > 0) this.silence = setTimeout(() => this.destroy("it does not answer"), this.patienceMs);
  }

  private receive(chunk: Buffer): void {
    this.received = Buffer.concat([this.received, chunk]);
    while (this.received.length >= 4) {
      const length = this.received.readUInt32BE(0);
      if (length < 16 || length > maxPacketBytes) this.destroy("it does not speak ZooKeeper's protocol");
      if (this.lost || this.received.length < 4 + length) return;
      this.pending.shift()?.resolve(this.received.subarray(4, 4 + length));
      this.received = this.received.subarray(4 + length);
      this.awaitAnswer();
    }
  }
}
