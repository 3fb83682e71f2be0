import { setTimeout as sleep } from "node:timers/promises";
import type { Connection } from "../../base/net/index.js";
import { log } from "../../base/util/log.js";
import { type Access, answerPatienceMs, type Leader } from "./access.js";
import { formatAddress } from "./settings.js";

const heartbeatMs = 1000;

/** Keeps a worker or a driver connected to whichever master leads. It does not keep the process alive. */
export class LeaderLink {
  private readonly closing = new AbortController();
  private leader: Leader | undefined;

  /** `onLeader` is called for each new connection, and introduces its owner. */
  constructor(
    private readonly access: Access,
    private readonly onLeader: (leader: Leader) => void,
  ) {}

  get connection(): Connection | undefined {
    return this.leader?.connection;
  }

  follow(first: Leader): void {
    this.keepUp(first).catch((error) => {
      if (!this.closing.signal.aborted) throw error;
    });
  }

  close(): void {
    this.closing.abort();
    this.connection?.destroy();
  }

  private async keepUp(first: Leader): Promise<never> {
    const { signal } = this.closing;
    for (let leader = first; ; leader = await this.access.findLeader(Number.POSITIVE_INFINITY, signal)) {
      // Only now, since a master that was merely slow would take a closed link for our end.
      this.connection?.destroy();
      this.leader = leader;
      const { connection, address } = leader;
      connection.unref();
      this.onLeader(leader);
      try {
        for (;;) {
          await connection.request("heartbeat", undefined, { timeoutMs: answerPatienceMs });
          await sleep(heartbeatMs, undefined, { ref: false });
        }
      } catch {
        signal.throwIfAborted();
        log.notice(`The master at ${formatAddress(address)} does not answer. What is running goes on.`);
      }
    }
  }
}
