import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { Address } from "../settings.js";
import type { Recovery } from "./recovery.js";
import { type Session, ZooKeeperConnection } from "./zookeeper.js";

export interface Ensemble {
  readonly servers: readonly Address[];
  readonly timeoutMs: number;
  readonly password: string;
}

const pauseMs = 250;
const empty = Buffer.alloc(0);

function unless(code: string): (error: unknown) => undefined {
  return (error) => {
    if (codeOf(error) !== code) throw error;
    return undefined;
  };
}

/**
 * The master whose session owns the ephemeral node `leader` leads, and the records are the children of `state`.
 *
 * That node outlasts a request by the session's timeout. A master leads for half of that from when it sent its last
 * successful write to the node, so it has stopped before another can start. It must be a write, because a server that
 * is cut off from the rest of its ensemble still answers reads. A late write of a record fails with its session.
 */
export class ZooKeeperRecovery implements Recovery {
  readonly place: string;
  private connection: ZooKeeperConnection | undefined;
  private session: Session | undefined;
  /** By two clocks: the steady one stands still while a machine is suspended, and the time of day can be set back. */
  private lease: { steadyEnd: number; dayEnd: number } | undefined;
  /** Leading again in a later session is another term: other masters may have changed the records in between. */
  private ledIn: bigint | undefined;
  private campaigning: Promise<void> | undefined;
  private refusal: Error | undefined;
  private isClosed = false;
  private lastNews = "";

  constructor(
    private readonly ensemble: Ensemble,
    private readonly root: string,
  ) {
    this.place = `ZooKeeper's ${root}/state`;
  }

  async awaitLead(): Promise<void> {
    this.campaigning ??= this.campaign();
    for (; !this.hasLease(); await sleep(20)) if (this.refusal) throw this.refusal;
    this.ledIn = this.session?.id;
  }

  isLeading(): boolean {
    return this.hasLease() && this.ledIn === this.session?.id;
  }

  async readAll(): Promise<Map<string, Buffer>> {
    const connection = this.leadingConnection();
    const names = await connection.children(`${this.root}/state`);
    const contents = await Promise.all(names.map((name) => connection.read(`${this.root}/state/${name}`)));
    return new Map(names.map((name, index) => [name, contents[index]]));
  }

  async write(name: string, content: Buffer | undefined): Promise<void> {
    const connection = this.leadingConnection();
    const path = `${this.root}/state/${name}`;
    if (!content) return connection.delete(path).catch(unless("NoNode"));
    const owner = await connection.write(path, content).catch(unless("NoNode"));
    if (owner === undefined) await connection.create(path, content, "private");
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.lease = undefined;
    await this.connection?.endSession().catch(() => {});
    this.connection?.destroy("the master is stopping");
  }

  private hasLease(): boolean {
    const { lease } = this;
    return !this.isClosed && !!lease && performance.now() < lease.steadyEnd && Date.now() < lease.dayEnd;
  }

  private leadingConnection(): ZooKeeperConnection {
    if (this.connection && this.isLeading()) return this.connection;
    throw new SpindleError("ZooKeeper is out of reach.");
  }

  private async campaign(): Promise<void> {
    const { servers, timeoutMs, password } = this.ensemble;
    for (let turn = 0; !this.isClosed && !this.refusal; turn++) {
      const patienceMs = (this.session?.timeoutMs ?? timeoutMs) / 3;
      const connection = new ZooKeeperConnection(servers[turn % servers.length], patienceMs);
      try {
        const session = await connection.open(this.session, timeoutMs, password);
        if (session?.id !== this.session?.id) this.lease = undefined;
        this.session = session;
        if (!session) continue;
        this.connection = connection;
        await this.makeFolders(connection);
        while (!this.isClosed) await sleep((await this.contend(connection, session)) ? session.timeoutMs / 8 : pauseMs);
      } catch (error) {
        if (codeOf(error) === "NoAuth") {
          this.refusal = new SpindleError(
            `${messageOf(error)} It belongs to a cluster with another secret, or may not be made. Choose another spark.deploy.zookeeper.dir.`,
          );
        } else if (!this.isClosed) this.tell("warn", `${messageOf(error)} Trying again.`);
        if ((turn + 1) % servers.length === 0) await sleep(pauseMs);
      } finally {
        this.connection = undefined;
        connection.destroy("the connection was given up");
      }
    }
  }

  private async makeFolders(connection: ZooKeeperConnection): Promise<void> {
    let path = "";
    for (const name of `${this.root}/state`.split("/").slice(1)) {
      path += `/${name}`;
      if ((await connection.ownerOf(path).catch(unless("NoNode"))) !== undefined) continue;
      // Other clusters may want a place beside this one.
      await connection
        .create(path, empty, path.length < this.root.length ? "shared" : "private")
        .catch(unless("NodeExists"));
    }
    // A master with the wrong secret learns it now, and not on the day when it is needed.
    await connection.children(`${this.root}/state`);
  }

  /** Takes or renews the lead. False if another master has it. */
  private async contend(connection: ZooKeeperConnection, { id, timeoutMs }: Session): Promise<boolean> {
    const path = `${this.root}/leader`;
    const owner = await connection.ownerOf(path).catch(unless("NoNode"));
    if (owner === undefined) await connection.create(path, empty, "ephemeral").catch(unless("NodeExists"));
    if (owner !== id) this.lease = undefined;
    const lease = { steadyEnd: performance.now() + timeoutMs / 2, dayEnd: Date.now() + timeoutMs / 2 };
    const isOurs = (owner ?? id) === id && (await connection.write(path, empty).catch(unless("NoNode"))) === id;
    this.lease = isOurs ? lease : undefined;
    if (isOurs) this.lastNews = "";
    else this.tell("notice", "Another master leads. This one stands by.");
    return isOurs;
  }

  private tell(level: "warn" | "notice", news: string): void {
    const kind = level === "warn" ? level : news;
    if (kind !== this.lastNews) log[level](news);
    this.lastNews = kind;
  }
}
