import { randomBytes } from "node:crypto";
import { networkInterfaces, userInfo } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../base/conf/settings.js";
import { type Connection, connect } from "../../base/net/index.js";
import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { isLoopback } from "../../monitoring/ui/port.js";
import { executorSize } from "../executor-process.js";
import { ownAddressToward } from "../remote/driver-host.js";
import { type ClusterView, type MasterGreeting, protocolVersion, type Selection } from "./protocol.js";
import type { ApplicationDescription } from "./records.js";
import { ClusterSecret } from "./secret.js";
import { type Address, formatAddress, mastersOf, standaloneSettings } from "./settings.js";

export interface Leader extends MasterGreeting {
  readonly address: Address;
  readonly connection: Connection;
}

/** A master that is frozen or cut off must not hold up the search for the next one. */
export const answerPatienceMs = 3000;
const searchPauseMs = 200;
const quietSearchMs = 2000;
/** What waiting does not cure. */
const mismatch = /secret|spark\.ssl\.rpc\.enabled|not a Spindle process|speaks version/;

function isLinkFailure(error: unknown): boolean {
  return ["ECONNRESET", "ETIMEDOUT"].includes(codeOf(error) ?? "");
}

function userName(): string {
  try {
    return process.env.SPARK_USER ?? userInfo().username;
  } catch {
    return process.env.USER ?? "unknown";
  }
}

/** A client's way into a cluster: its masters' addresses and its secret. */
export class Access {
  readonly masters: readonly Address[];
  readonly patienceMs: number;
  private leader: Leader | undefined;

  constructor(
    readonly settings: Settings,
    readonly secret: ClusterSecret = ClusterSecret.read(settings),
  ) {
    this.masters = mastersOf(settings);
    this.patienceMs = settings.read(standaloneSettings, "spindle.standalone.masterTimeout");
  }

  /** To a master or a worker. */
  connect({ host, port }: Address, patienceMs = 4 * answerPatienceMs): Promise<Connection> {
    const settings = this.settings.with({ "spark.network.timeout": `${patienceMs}ms` });
    return connect({ host, port, secret: this.secret.key("link"), settings });
  }

  /**
   * Asks every master until one leads. With infinite patience, it outlasts even a master that refuses us.
   * Between rounds, it does not keep the process alive.
   */
  async findLeader(patienceMs: number, signal?: AbortSignal): Promise<Leader> {
    const started = performance.now();
    let hasWarned = false;
    for (let mismatches = 0; ; await sleep(searchPauseMs, undefined, { ref: false })) {
      signal?.throwIfAborted();
      const attempts = this.masters.map((address) => this.greet(address));
      const found = await Promise.any(attempts).catch((error: AggregateError) => error.errors.map(messageOf));
      if (!Array.isArray(found)) {
        for (const attempt of attempts) attempt.then((other) => other !== found && other.connection.destroy(), noop);
        if (signal?.aborted) found.connection.destroy();
        signal?.throwIfAborted();
        return found;
      }
      const problems = found.join(" ").replaceAll(", so it may belong to another application", "");
      const waitedMs = performance.now() - started;
      // A master that dies during the handshake looks the same, once.
      mismatches = found.every((problem) => mismatch.test(problem)) ? mismatches + 1 : 0;
      if (mismatches > 1 && Number.isFinite(patienceMs)) {
        throw new SpindleError(`${problems} Use the cluster's own address, SPINDLE_SECRET and spark.ssl.rpc.enabled.`);
      }
      if (waitedMs >= patienceMs) {
        throw new SpindleError(
          `Found no leading master. ${problems} Start one with "spindle master" or "spindle cluster start".`,
        );
      }
      if (waitedMs > quietSearchMs && !hasWarned) log.warn(`Waiting for a leading master. ${problems}`);
      hasWarned ||= waitedMs > quietSearchMs;
    }
  }

  /** The master that `ask` uses. */
  async currentLeader(patienceMs = this.patienceMs, signal?: AbortSignal): Promise<Leader> {
    this.leader ??= await this.findLeader(patienceMs, signal);
    return this.leader;
  }

  /** Asks whichever master leads, again if that changes. Every request is safe to repeat. */
  async ask<R>(method: string, body: unknown, patienceMs = this.patienceMs, signal?: AbortSignal): Promise<R> {
    const deadline = performance.now() + patienceMs;
    for (; ; await sleep(searchPauseMs)) {
      const { connection } = await this.currentLeader(patienceMs, signal);
      try {
        return await connection.request<R>(method, body, { timeoutMs: 2 * answerPatienceMs });
      } catch (error) {
        this.close();
        if (!isLinkFailure(error) || performance.now() > deadline) throw error;
      }
    }
  }

  describe(selection: Selection, patienceMs?: number, signal?: AbortSignal): Promise<ClusterView> {
    return this.ask("describe", selection, patienceMs, signal);
  }

  close(): void {
    this.leader?.connection.destroy();
    this.leader = undefined;
  }

  /** The address under which the cluster's other machines most likely reach this one. */
  async ownAddress(master: Address): Promise<string> {
    const address = await ownAddressToward(new URL(`http://${formatAddress(master)}`));
    if (!isLoopback(address) || isLoopback(master.host)) return address;
    // Debian gives a machine's own name a loopback address.
    const all = Object.values(networkInterfaces()).flat();
    return all.find((each) => each?.family === "IPv4" && !each.internal)?.address ?? address;
  }

  newApplication(runtime: string): ApplicationDescription {
    const time = new Date().toISOString().replace(/\D/g, "").slice(0, 14);
    return {
      id: `app-${time}-${randomBytes(3).toString("hex")}`,
      name: (this.settings.get("spark.app.name") ?? "Spindle").slice(0, 500),
      user: userName(),
      runtime,
      executorSize: executorSize(this.settings),
    };
  }

  private async greet(address: Address): Promise<Leader> {
    const connection = await this.connect(address, answerPatienceMs);
    try {
      const options = { timeoutMs: answerPatienceMs };
      const greeting = await connection.request<MasterGreeting>("hello", protocolVersion, options);
      if (!greeting.isLeading) throw new SpindleError(`${formatAddress(address)} is standing by.`);
      return { ...greeting, address, connection };
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }
}

function noop(): void {}

export async function withAccess<R>(settings: Settings, work: (access: Access) => Promise<R>): Promise<R> {
  const access = new Access(settings);
  const keepAlive = setInterval(noop, 2 ** 30);
  try {
    return await work(access);
  } finally {
    clearInterval(keepAlive);
    access.close();
  }
}
