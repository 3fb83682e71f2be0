import type { Settings } from "../../base/conf/settings.js";
import { type Connection, connect } from "../../base/net/index.js";
import { entryOf } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { type Deferred, deferred } from "../../base/util/eventually.js";
import type { PeerAddress } from "../worker/protocol.js";

/** Connections to the other executors, made when first needed. */
export class Peers {
  private readonly links = new Map<string, Deferred<Connection>>();
  private readonly lost = new Set<string>();

  constructor(
    private readonly secret: Buffer,
    private readonly settings: Settings,
  ) {}

  async request<R>(peer: PeerAddress, method: string, body: unknown): Promise<R> {
    if (this.lost.has(peer.executorId)) throw lostPeer(peer.executorId);
    const connection = await entryOf(this.links, peer.executorId, () => this.open(peer)).promise;
    return connection.request(method, body, { timeoutMs: this.settings.get("spark.network.timeout") });
  }

  /** Fails what is waiting for a peer that the driver has given up on; a frozen one would never close its end. */
  forget(executorId: string): void {
    this.lost.add(executorId);
    const link = this.links.get(executorId);
    link?.reject(lostPeer(executorId));
    link?.promise.then((connection) => connection.destroy(lostPeer(executorId))).catch(() => {});
  }

  private open({ executorId, host, port }: PeerAddress): Deferred<Connection> {
    const link = deferred<Connection>();
    connect({ host, port, secret: this.secret, settings: this.settings }).then(
      (connection) => {
        connection.handle({});
        connection.onClose(() => this.links.delete(executorId));
        link.resolve(connection);
      },
      (error) => {
        this.links.delete(executorId);
        link.reject(error);
      },
    );
    return link;
  }
}

function lostPeer(executorId: string): SpindleError {
  return new SpindleError(`executor ${executorId} was lost`);
}
