import { setTimeout as sleep } from "node:timers/promises";
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import type { Client, ClientOptions, QueryOptions, types } from "cassandra-driver";
import {
  loadPackageFile,
  locateOptionalPackage,
  log,
  messageOf,
  SpindleError,
  TaskContext,
} from "../../core/internal.js";
import { type Address, type Cassandra, describe, parseAddress } from "./address.js";
import { type CqlType, typeOfWire, type WireType } from "./types.js";

type Driver = typeof import("cassandra-driver");

/** All that any process needs to connect. Plain data. */
export interface Cluster {
  readonly address: Address;
  /** The package's main file on the application's driver, from where executors copy it. */
  readonly driverFile: string;
}

export function locateCluster(cassandra: Cassandra): Cluster {
  return { address: parseAddress(cassandra), driverFile: locateOptionalPackage("cassandra-driver", "Cassandra") };
}

/** By their codes in the protocol. */
export const consistencies = {
  ANY: 0,
  ONE: 1,
  TWO: 2,
  THREE: 3,
  QUORUM: 4,
  ALL: 5,
  LOCAL_QUORUM: 6,
  EACH_QUORUM: 7,
  LOCAL_ONE: 10,
} as const;

/** How many of a row's replicas must answer. */
export type Consistency = keyof typeof consistencies;

export interface Prepared {
  /** The type of each `?`. */
  readonly markers: readonly CqlType[];
  /** The name of each: mostly its column, or `in(COLUMN)` for a list. */
  readonly names: readonly string[];
}

/** The server's codes for: unavailable, overloaded, starting, a write that timed out, a read that timed out. */
const passingCodes = [0x1000, 0x1001, 0x1002, 0x1100, 0x1200];

function mayPass(error: unknown): boolean {
  const { name, code, isSocketError } = error as { name?: string; code?: unknown; isSocketError?: boolean };
  if (name === "ResponseError") return passingCodes.includes(code as number);
  return (
    Boolean(isSocketError) ||
    typeof code === "string" ||
    /^(NoHostAvailable|OperationTimedOut|BusyConnection)Error$/.test(name ?? "")
  );
}

function reasonOf(error: unknown): string {
  const { innerErrors } = error as { innerErrors?: object };
  const [first] = Object.entries(innerErrors ?? {});
  if (first) return `${messageOf(first[1]).replace(/\.$/, "")} (${first[0]})`;
  return innerErrors ? "no node is up" : messageOf(error).replace(/\.$/, "");
}

function tlsOptions({ tls, ca, hosts, driverOptions }: Address): ConnectionOptions | undefined {
  if (tls === "disable") return undefined;
  return {
    ca,
    rejectUnauthorized: tls !== "require",
    // The driver dials addresses, but a certificate more often has the name that the user knows.
    checkServerIdentity(address, certificate) {
      const problems = [address, ...hosts].map((name) => checkServerIdentity(name, certificate));
      return tls === "verify-ca" || problems.includes(undefined) ? undefined : problems[0];
    },
    ...(driverOptions?.sslOptions as object),
  };
}

function newClient(driver: Driver, address: Address): Client {
  const { policies } = driver;
  const { user, password = "", localDataCenter } = address;
  const own = (address.driverOptions ?? {}) as ClientOptions;
  // The driver wants to be told the data centre even when there is only one.
  class Balancing extends policies.loadBalancing.DefaultLoadBalancingPolicy {
    override init(...args: Parameters<typeof loadBalancing.init>): void {
      const centres = new Set(args[1].values().map((host) => host.datacenter));
      if (centres.size === 1 && !localDataCenter && !own.localDataCenter) Reflect.set(this, "localDc", [...centres][0]);
      super.init(...args);
    }
  }
  const loadBalancing: InstanceType<typeof policies.loadBalancing.DefaultLoadBalancingPolicy> = new Balancing();
  return new driver.Client({
    contactPoints: address.hosts.map((host) => `${host}:${address.port}`),
    localDataCenter,
    ...(user !== undefined && { credentials: { username: user, password } }),
    applicationName: "spindle",
    prepareOnAllHosts: false,
    rePrepareOnUp: false,
    ...own,
    protocolOptions: { port: address.port, ...own.protocolOptions },
    socketOptions: { connectTimeout: address.connectTimeoutMs, readTimeout: 120_000, ...own.socketOptions },
    sslOptions: tlsOptions(address),
    encoding: { map: Map, useBigIntAsLong: true, useBigIntAsVarint: true, useUndefinedAsUnset: true },
    policies: { loadBalancing, reconnection: new policies.reconnection.ConstantReconnectionPolicy(1000) },
  });
}

/** A connection to a cluster, whose errors say what was being done, and where. */
export class Session {
  private readonly ended = new AbortController();
  private current: Client | undefined;
  private hasWarned = false;

  /** `purpose` completes "Cannot ...". */
  private constructor(
    readonly cluster: Cluster,
    readonly purpose: string,
  ) {}

  /** Fails at once if the cluster does not answer. */
  static async use<R>(cluster: Cluster, purpose: string, work: (session: Session) => Promise<R>): Promise<R> {
    const session = new Session(cluster, purpose);
    try {
      await session.connect().catch((error) => session.fail(reasonOf(error)));
      return await work(session);
    } finally {
      await session.close();
    }
  }

  /** Closed when the running task ends or is killed. The application has reached the cluster, so this waits for it. */
  static async forTask(cluster: Cluster, purpose: string): Promise<Session> {
    const task = TaskContext.get();
    const session = new Session(cluster, purpose);
    task.addTaskCompletionListener(() => session.close());
    task.signal.addEventListener("abort", () => session.close());
    task.signal.throwIfAborted();
    await session.persist(
      () => session.connect(),
      () => true,
    );
    return session;
  }

  get client(): Client {
    return this.current as Client;
  }

  /** Runs a statement that is safe to repeat, and waits for a cluster in trouble. `host` has only the first try. */
  run(cql: string, values: readonly unknown[], options: QueryOptions = {}): Promise<types.ResultSet> {
    return this.persist(
      (isFirst) =>
        this.client.execute(cql, values, { ...options, prepare: true, host: isFirst ? options.host : undefined }),
      mayPass,
    );
  }

  /** The driver sends it again only if it is sure that no node has applied it. */
  runOnce(cql: string, values: readonly unknown[], options: QueryOptions = {}): Promise<types.ResultSet> {
    return this.client
      .execute(cql, values, { ...options, prepare: true, isIdempotent: false })
      .catch((error) => this.fail(reasonOf(error)));
  }

  /** Checks a statement that has a `?`. The driver cannot be asked for just that, but gives up on one without values. */
  async prepare(cql: string): Promise<Prepared> {
    const { client } = this;
    const failure = await client.execute(cql, {}, { prepare: true }).catch((error) => error);
    const cache = client.metadata as unknown as {
      getPreparedInfo(keyspace: string, cql: string): { meta?: { columns: { name: string; type: WireType }[] } };
    };
    const { columns } = cache.getPreparedInfo(client.keyspace, cql).meta ?? this.fail(reasonOf(failure));
    return { markers: columns.map(({ type }) => typeOfWire(type)), names: columns.map(({ name }) => name) };
  }

  async close(): Promise<void> {
    this.ended.abort();
    await this.current?.shutdown().catch(() => {});
  }

  /** Keeps no reference to the driver's error, which holds the statement and its values. */
  fail(reason: string): never {
    throw new SpindleError(`Cannot ${this.purpose} at ${describe(this.cluster.address)}: ${reason}.`);
  }

  private async connect(): Promise<void> {
    const client = newClient(loadPackageFile(this.cluster.driverFile) as Driver, this.cluster.address);
    await client.connect();
    this.current = client;
    if (this.ended.signal.aborted) await client.shutdown();
  }

  private async persist<R>(
    attempt: (isFirst: boolean) => Promise<R>,
    isPassing: (error: unknown) => boolean,
  ): Promise<R> {
    const { address } = this.cluster;
    let deadline: number | undefined;
    for (let pauseMs = 100; ; pauseMs = Math.min(2 * pauseMs, 2000)) {
      try {
        return await attempt(deadline === undefined);
      } catch (error) {
        deadline ??= Date.now() + address.retryTimeoutMs;
        if (this.ended.signal.aborted || !isPassing(error) || Date.now() >= deadline) this.fail(reasonOf(error));
        if (!this.hasWarned) log.warn(`Waiting to ${this.purpose} at ${describe(address)}: ${reasonOf(error)}.`);
        this.hasWarned = true;
      }
      await sleep(pauseMs * (0.5 + Math.random()));
      if (this.ended.signal.aborted) this.fail("the task has ended");
    }
  }
}
