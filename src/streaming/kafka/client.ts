import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type * as Library from "@platformatic/kafka";
import { entryOf, loadPackageFile, messageOf, SpindleError } from "../../core/internal.js";
import { type Brokers, describeBrokers } from "./options.js";

export type Connection = Library.Connection;

export interface Place {
  readonly topic: string;
  readonly partition: number;
}

interface Address {
  readonly host: string;
  readonly port: number;
}

interface Cause {
  readonly apiId?: string;
  readonly canRetry?: boolean;
  readonly code?: string;
  readonly message: string;
  readonly errors?: readonly unknown[];
  readonly cause?: unknown;
}

/** The library wraps one error in several. */
function causesOf(error: unknown): Cause[] {
  const own = error as Cause;
  return [own, ...[...(own.errors ?? []), ...(own.cause ? [own.cause] : [])].flatMap(causesOf)];
}

export function hasKafkaCode(error: unknown, code: string): boolean {
  return causesOf(error).some(({ apiId }) => apiId === code);
}

const passing = /^(CONCURRENT_TRANSACTIONS|PLT_KFK_NETWORK|ECONN|EPIPE|ETIMEDOUT|EHOST|ENET|EAI_AGAIN)/;
const lasting = /^(PLT_KFK_AUTHENTICATION|ERR_(TLS|SSL|OSSL)|ENOTFOUND)|CERT|SIGNATURE/;

function mayPass(error: unknown): boolean {
  const causes = causesOf(error);
  if (causes.some(({ code }) => lasting.test(code ?? ""))) return false;
  return causes.some(({ apiId, canRetry, code }) => (apiId && canRetry) || passing.test(apiId ?? code ?? ""));
}

const clients = new Map<string, KafkaClient>();
/** A topic that was just made takes a moment to reach every broker. */
const newTopicMs = 3000;

/** Sends requests to the right broker, and again while a fault may pass. Its idle connections keep no process alive. */
export class KafkaClient {
  readonly library: typeof Library;
  private readonly connections = new Map<string, Promise<Connection>>();
  private readonly leaders = new Map<string, (Address | undefined)[]>();
  private readonly coordinators = new Map<string, Address>();
  private nextBootstrap = 0;
  /** A broker that is starting again may not know its topics yet. */
  private hadOutage = false;

  private constructor(readonly brokers: Brokers) {
    this.library = loadPackageFile(brokers.packageFile) as typeof Library;
  }

  /** One for each cluster in a thread, so that a batch does not pay for connecting. */
  static of(brokers: Brokers): KafkaClient {
    return entryOf(clients, JSON.stringify(brokers), () => new KafkaClient(brokers));
  }

  /** The number of partitions of these topics, or of all. */
  topics(names: readonly string[] | null, signal?: AbortSignal): Promise<Map<string, number>> {
    return this.retrying(`find the topic ${names?.join(", ") ?? "list"}`, signal, () => this.refresh(names));
  }

  atLeader<T>(
    place: Place,
    purpose: string,
    signal: AbortSignal | undefined,
    send: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    return this.retrying(`${purpose} partition ${place.partition} of ${place.topic}`, signal, async () => {
      if (!this.leaders.get(place.topic)?.[place.partition]) await this.refresh([place.topic]);
      const leaders = this.leaders.get(place.topic) ?? [];
      const leader = leaders[place.partition];
      if (!leader)
        throw new this.library.ProtocolError(
          place.partition < leaders.length ? "LEADER_NOT_AVAILABLE" : "UNKNOWN_TOPIC_OR_PARTITION",
        );
      return send(await this.connect(leader));
    });
  }

  atCoordinator<T>(
    kind: "group" | "transaction",
    key: string,
    signal: AbortSignal,
    send: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    return this.retrying(`use the ${kind} ${key}`, signal, async () => {
      const known = `${kind} ${key}`;
      const find = async (): Promise<Address> =>
        (await this.library.findCoordinatorV4.api.async(await this.connectToAny(), kind === "group" ? 0 : 1, [key]))
          .coordinators[0];
      const address = this.coordinators.get(known) ?? (await find());
      this.coordinators.set(known, address);
      return send(await this.connect(address));
    });
  }

  private async refresh(names: readonly string[] | null): Promise<Map<string, number>> {
    const reply = await this.library.metadataV12.api.async(
      await this.connectToAny(),
      names && [...names],
      false,
      false,
    );
    const topics = reply.topics.filter(({ isInternal }) => names || !isInternal);
    for (const { name, partitions } of topics) {
      const inOrder = partitions.toSorted((a, b) => a.partitionIndex - b.partitionIndex);
      this.leaders.set(
        name as string,
        inOrder.map(({ leaderId }) => reply.brokers.find(({ nodeId }) => nodeId === leaderId)),
      );
    }
    return new Map(topics.map(({ name, partitions }) => [name as string, partitions.length]));
  }

  private async retrying<T>(purpose: string, signal: AbortSignal | undefined, attempt: () => Promise<T>): Promise<T> {
    const started = Date.now();
    for (let pauseMs = 10; ; pauseMs = Math.min(1000, pauseMs * 2)) {
      try {
        return await attempt();
      } catch (error) {
        if (error instanceof SpindleError) throw error;
        this.leaders.clear();
        this.coordinators.clear();
        this.nextBootstrap++;
        const patienceMs =
          hasKafkaCode(error, "UNKNOWN_TOPIC_OR_PARTITION") && !this.hadOutage ? newTopicMs : this.brokers.timeoutMs;
        this.hadOutage ||= causesOf(error).some(({ code }) => passing.test(code ?? ""));
        if (!mayPass(error) || Date.now() - started > patienceMs) {
          const reasons = new Set(
            causesOf(error).map((cause) => `${messageOf(cause)}${cause.apiId ? ` (${cause.apiId})` : ""}`),
          );
          throw new SpindleError(
            `Cannot ${purpose} in Kafka at ${describeBrokers(this.brokers)}: ${[...reasons].slice(-2).join(" ")}`,
            { cause: error },
          );
        }
        await sleep(pauseMs, undefined, { signal });
      }
    }
  }

  private connectToAny(): Promise<Connection> {
    const { bootstrap } = this.brokers;
    return this.connect(bootstrap[this.nextBootstrap % bootstrap.length]);
  }

  private async connect({ host, port }: Address): Promise<Connection> {
    const key = `${host}:${port}`;
    const opening = entryOf(this.connections, key, () => this.open(host, port));
    let connection: Connection | undefined;
    try {
      connection = await opening;
    } finally {
      if (!isOpen(connection) && this.connections.get(key) === opening) this.connections.delete(key);
    }
    return isOpen(connection) ? connection : entryOf(this.connections, key, () => this.open(host, port));
  }

  private async open(host: string, port: number): Promise<Connection> {
    const { clientId, sasl, tls } = this.brokers;
    const connection = new this.library.Connection(clientId, {
      sasl: sasl as Library.SASLOptions | undefined,
      tlsServerName: tls && isIP(host) === 0,
      tls: tls && {
        ca: tls.ca,
        cert: tls.cert,
        key: tls.key,
        passphrase: tls.passphrase,
        pfx: tls.pfx && Buffer.from(tls.pfx, "base64"),
        ...(!tls.checksName && { checkServerIdentity: () => undefined }),
      },
    });
    // Requests get their own errors.
    connection.on("error", () => {});
    try {
      await connection.connect(host, port);
    } catch (error) {
      connection.socket?.destroy();
      throw error;
    }
    connection.socket.unref();
    return connection;
  }
}

function isOpen(connection: Connection | undefined): boolean {
  return (
    connection !== undefined &&
    !connection.socket.destroyed &&
    connection.status !== "error" &&
    connection.status !== "closed"
  );
}
