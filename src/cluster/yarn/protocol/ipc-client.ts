import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { type HadoopConfiguration, loginUser, proxyUser } from "../../../io/hadoop/configuration.js";
import { ConnectionError } from "../../../io/hadoop/http-errors.js";
import {
  type Address,
  IpcConnection,
  type IpcMethod,
  RemoteError,
  rpcProtections,
  type UserLogin,
} from "../../../io/hadoop/ipc/connection.js";
import { clientAddresses, formatAddress, resourceManagerPrincipal } from "./addresses.js";
import {
  type ApplicationFilter,
  type Client,
  type ContainerAddress,
  type NewApplication,
  type NodeReport,
  RefusalError,
} from "./client.js";
import * as calls from "./client-messages.js";
import { launchMessage } from "./container-launch.js";
import { Failover } from "./failover.js";
import { guaranteed } from "./messages.js";
import type { ApplicationReport } from "./replies.js";
import type { Submission } from "./submission.js";

const protocol = "org.apache.hadoop.yarn.api.ApplicationClientProtocolPB";
const passing = ["StandbyException", "RetriableException", "RMNotYetActiveException"];

function toReport({ usage, finishedTime, startedTime = 0, ...report }: calls.Report): ApplicationReport {
  const text = (value = ""): string => (value === "N/A" ? "" : value.trim());
  // An application that has ended has -1 of everything.
  const amount = (value = 0): number => Math.max(0, value);
  return {
    id: report.id,
    name: report.name ?? "",
    type: report.type ?? "",
    user: report.user ?? "",
    queue: report.queue ?? "",
    state: report.state,
    finalStatus: report.finalStatus ?? "UNDEFINED",
    diagnostics: text(report.diagnostics),
    trackingUrl: text(report.trackingUrl),
    tags: [...report.tags],
    priority: report.priority?.value ?? 0,
    startedTime,
    elapsedMs: amount((finishedTime || Date.now()) - startedTime),
    containers: amount(usage?.containers),
    memoryMb: amount(usage?.used?.memoryMb),
    cores: amount(usage?.used?.cores),
    logAggregation: report.logAggregation ?? "",
  };
}

/** The ResourceManager's client protocol, which Hadoop's own commands use. */
export class IpcClient implements Client {
  private readonly addresses: Address[];
  private readonly failover: Failover;
  private readonly connections: (IpcConnection | undefined)[] = [];
  /** By container. The ResourceManager forgets a container once it has ended. */
  private readonly nodeAddresses = new Map<string, string>();

  constructor(
    private readonly settings: Settings,
    private readonly configuration: HadoopConfiguration,
  ) {
    this.addresses = clientAddresses(configuration);
    this.failover = new Failover(settings, configuration, this.addresses.length);
  }

  get address(): string {
    return formatAddress(this.addresses[this.failover.current]);
  }

  async version(): Promise<string> {
    return "";
  }

  newApplication(signal?: AbortSignal): Promise<NewApplication> {
    return this.call(calls.newApplication, {}, signal);
  }

  async submit({ master, priority, nodeLabel, ...rest }: Submission, signal?: AbortSignal): Promise<void> {
    const anywhere = { priority: { value: 0 }, location: "*", count: 1, relaxLocality: true, execution: guaranteed };
    const submission = {
      ...rest,
      master: launchMessage(master),
      priority: priority === undefined ? undefined : { value: priority },
      masterAsk: nodeLabel === undefined ? undefined : { ...anywhere, size: rest.size, nodeLabel },
    };
    await this.call(calls.submit, { submission }, signal);
  }

  async find(applicationId: string, signal?: AbortSignal): Promise<ApplicationReport | undefined> {
    const reply = await this.call(calls.find, { applicationId }, signal).catch(ifNotFound);
    return reply && toReport(reply.report);
  }

  async list({ applicationTypes, states, user }: ApplicationFilter): Promise<ApplicationReport[]> {
    const types = applicationTypes?.split(",") ?? [];
    const request = { types, states: states?.split(",") ?? [], users: user ? [user] : [] };
    return (await this.call(calls.list, request)).reports.map(toReport);
  }

  async requestKill(applicationId: string, diagnostics: string, signal?: AbortSignal): Promise<boolean> {
    return (await this.call(calls.kill, { applicationId, diagnostics }, signal)).hasEnded ?? false;
  }

  async masterContainers(applicationId: string, signal?: AbortSignal): Promise<ContainerAddress[]> {
    const { attempts } = await this.call(calls.attempts, { applicationId }, signal);
    const found: ContainerAddress[] = [];
    for (const { containerId } of [...attempts].sort((a, b) => a.id.number - b.id.number)) {
      if (!containerId) continue;
      if (!this.nodeAddresses.has(containerId)) {
        const reply = await this.call(calls.container, { containerId }, signal).catch(ifNotFound);
        this.nodeAddresses.set(containerId, reply?.report.nodeUrl?.replace(/^https?:\/\//, "") ?? "");
      }
      found.push({ containerId, nodeAddress: this.nodeAddresses.get(containerId) ?? "" });
    }
    return found;
  }

  async nodes(signal?: AbortSignal): Promise<NodeReport[]> {
    const { nodes } = await this.call(calls.nodes, { state: "RUNNING" }, signal);
    return nodes.map(({ id, rack = "", used, capacity }) => ({
      host: id.host,
      rack,
      freeMemoryMb: (capacity?.memoryMb ?? 0) - (used?.memoryMb ?? 0),
    }));
  }

  async queues(signal?: AbortSignal): Promise<string[]> {
    const leaves = ({ name, path, children }: calls.Queue): string[] =>
      children.length > 0 ? children.flatMap(leaves) : [path || name];
    const { root } = await this.call(calls.queues, { name: "root", withChildren: true, recursive: true }, signal);
    return root ? leaves(root) : [];
  }

  private login(): UserLogin {
    const { settings, configuration } = this;
    const user = proxyUser(settings);
    if (configuration.usesKerberos) {
      return { user, kerberos: { principal: resourceManagerPrincipal(configuration), settings } };
    }
    const own = loginUser(settings);
    if (!own) throw new SpindleError("This process has no user name. Set HADOOP_USER_NAME.");
    return user ? { user, loggedInAs: own } : { user: own };
  }

  private connection(index: number, timeoutMs = this.settings.get("spindle.hadoop.http.timeout")): IpcConnection {
    const known = this.connections[index];
    if (known?.isOpen) return known;
    const access = { protocol, timeoutMs, protections: rpcProtections(this.configuration), ...this.login() };
    this.connections[index] = new IpcConnection({ ...this.addresses[index], ...access });
    return this.connections[index];
  }

  private call<Request, Response extends object>(
    method: IpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Response> {
    return this.failover.call<Response>(async (index, timeoutMs) => {
      signal?.throwIfAborted();
      const connection = this.connection(index, timeoutMs);
      const cancel = (): void => connection.close();
      signal?.addEventListener("abort", cancel);
      try {
        return await connection.call(method, request);
      } catch (error) {
        signal?.throwIfAborted();
        if (error instanceof ConnectionError) return error.message;
        if (!(error instanceof RemoteError)) throw error;
        if (passing.includes(error.exception)) return `${formatAddress(this.addresses[index])} says: ${error.message}`;
        throw Object.assign(new RefusalError(error.message), { cause: error });
      } finally {
        signal?.removeEventListener("abort", cancel);
      }
    }, signal);
  }
}

function ifNotFound(error: unknown): undefined {
  const { cause } = error as Error;
  if (cause instanceof RemoteError && /^(Application|Container)\w*NotFoundException/.test(cause.exception)) return;
  throw error;
}
