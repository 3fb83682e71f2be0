import type { Settings } from "../../../base/conf/settings.js";
import { type HadoopConfiguration, loginUser, proxyUser } from "../../../io/hadoop/configuration.js";
import { gatewayUrl } from "../../../io/hadoop/gateway.js";
import { type HadoopHttp, type HttpReply, type HttpRequest, redirectTarget } from "../../../io/hadoop/http.js";
import { AuthenticationError, ConnectionError, remoteException } from "../../../io/hadoop/http-errors.js";
import { webOrigins } from "./addresses.js";
import {
  type ApplicationFilter,
  type Client,
  type ContainerAddress,
  type NewApplication,
  type NodeReport,
  RefusalError,
} from "./client.js";
import { Failover } from "./failover.js";
import { type ApplicationReport, hasEnded, type Json, listOf, objectAt, textOf, toReport } from "./replies.js";
import { type Submission, submissionXml } from "./submission.js";

type Call = Omit<HttpRequest, "url"> & {
  readonly path: string;
  /** Some ResourceManagers lack it, and then the reply is empty. */
  readonly isOptional?: boolean;
};

const restPath = "/ws/v1/cluster";

/** The ResourceManager's REST API. */
export class RestClient implements Client {
  private readonly bases: string[];
  private readonly failover: Failover;
  private readonly isBehindGateway: boolean;

  constructor(
    private readonly settings: Settings,
    private readonly configuration: HadoopConfiguration,
    private readonly http: HadoopHttp,
  ) {
    const gateway = gatewayUrl(settings, "resourceManager");
    this.isBehindGateway = gateway !== undefined;
    this.bases = gateway ? [gateway] : webOrigins(configuration).map((origin) => origin + restPath);
    this.failover = new Failover(settings, configuration, this.bases.length);
  }

  get address(): string {
    return new URL(this.bases[this.failover.current]).origin;
  }

  /** Says so if the web server takes us for another user, as one with no login of its own does. */
  async mistakenIdentity(signal?: AbortSignal): Promise<string | undefined> {
    const { settings, configuration } = this;
    const reply = await this.call({ method: "GET", path: "/userinfo", isOptional: true, signal });
    const taken = textOf(objectAt(reply, "clusterUserInfo").requestedUser ?? reply.requestedUser);
    if (taken === "UNKNOWN_USER") return "Its web server has no login.";
    const meant = proxyUser(settings) ?? (configuration.usesKerberos ? undefined : loginUser(settings));
    const isMistaken = meant
      ? taken !== meant.split(/[/@]/)[0]
      : taken === (configuration.get("hadoop.http.staticuser.user") ?? "dr.who");
    return taken && isMistaken ? `Its web server takes you for ${taken}.` : undefined;
  }

  async version(): Promise<string> {
    return textOf(objectAt(await this.get("/info"), "clusterInfo").hadoopVersion);
  }

  async newApplication(signal?: AbortSignal): Promise<NewApplication> {
    const reply = await this.call({ method: "POST", path: "/apps/new-application", signal });
    const { memory, vCores } = objectAt(reply, "maximum-resource-capability");
    const largestContainer = { memoryMb: Number(memory), cores: Number(vCores) };
    return { applicationId: textOf(reply["application-id"]), largestContainer };
  }

  async submit(submission: Submission, signal?: AbortSignal): Promise<void> {
    const headers = { "Content-Type": "application/xml" };
    await this.call({ method: "POST", path: "/apps", headers, body: submissionXml(submission), signal });
  }

  async find(applicationId: string, signal?: AbortSignal): Promise<ApplicationReport | undefined> {
    try {
      return toReport(objectAt(await this.get(`/apps/${applicationId}`, signal), "app"));
    } catch (error) {
      if (error instanceof RefusalError && error.status === 404 && error.message.includes(applicationId))
        return undefined;
      throw error;
    }
  }

  async list(filter: ApplicationFilter): Promise<ApplicationReport[]> {
    const reply = await this.call({
      method: "GET",
      path: "/apps",
      query: { ...filter, deSelects: "resourceRequests" },
    });
    return listOf(objectAt(reply, "apps").app).map(toReport);
  }

  async requestKill(applicationId: string, diagnostics: string, signal?: AbortSignal): Promise<boolean> {
    const request = {
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ state: "KILLED", diagnostics }),
    };
    const { state } = await this.call({ method: "PUT", path: `/apps/${applicationId}/state`, ...request, signal });
    return hasEnded({ state: textOf(state) });
  }

  async masterContainers(applicationId: string, signal?: AbortSignal): Promise<ContainerAddress[]> {
    const attempts = await this.attempts(applicationId, signal);
    return attempts.map(toContainerAddress).filter(({ containerId, nodeAddress }) => containerId && nodeAddress);
  }

  async nodes(signal?: AbortSignal): Promise<NodeReport[]> {
    const reply = await this.call({ method: "GET", path: "/nodes", query: { states: "RUNNING" }, signal });
    return listOf(objectAt(reply, "nodes").node).map((node) => ({
      host: textOf(node.nodeHostName),
      rack: textOf(node.rack),
      freeMemoryMb: Number(node.availMemoryMB),
    }));
  }

  /** Under the Capacity Scheduler or the Fair Scheduler. */
  async queues(signal?: AbortSignal): Promise<string[]> {
    const leaves = (queue: Json): string[] => {
      const children = listOf(objectAt(queue, "queues").queue ?? objectAt(queue, "childQueues").queue);
      return children.length > 0 ? children.flatMap(leaves) : [textOf(queue.queuePath ?? queue.queueName)];
    };
    const scheduler = objectAt(await this.get("/scheduler", signal), "scheduler", "schedulerInfo");
    return leaves(scheduler.rootQueue ? objectAt(scheduler, "rootQueue") : scheduler).filter(Boolean);
  }

  private async attempts(applicationId: string, signal?: AbortSignal): Promise<Json[]> {
    const reply = await this.get(`/apps/${applicationId}/appattempts`, signal);
    return listOf(objectAt(reply, "appAttempts").appAttempt).sort((a, b) => Number(a.id) - Number(b.id));
  }

  private get(path: string, signal?: AbortSignal): Promise<Json> {
    return this.call({ method: "GET", path, signal });
  }

  private call(call: Call): Promise<Json> {
    return this.failover.call((index, timeoutMs) => this.ask(this.bases[index], { ...call, timeoutMs }), call.signal);
  }

  /** Returns what is wrong, as text, when another try or another ResourceManager may do better. */
  private async ask(base: string, { path, isOptional, ...request }: Call): Promise<Json | string> {
    const headers = { Accept: "application/json", ...request.headers };
    const { origin } = new URL(base);
    let reply: HttpReply;
    try {
      reply = await this.http.request({ ...request, headers, url: base + path });
      const target = redirectTarget(base, reply);
      if (target && !this.isBehindGateway && !new URL(target).pathname.startsWith(restPath)) {
        throw new AuthenticationError(`${origin} sends us to a login page at ${new URL(target).origin}.`);
      }
      // With several in the site files the next is tried anyway, and then remembered.
      const active = this.bases.length === 1 ? target : undefined;
      if (active) reply = await this.http.request({ ...request, headers, url: active, query: undefined });
    } catch (error) {
      if (error instanceof ConnectionError) return error.message;
      throw error;
    }
    const { status, text } = reply;
    if ((status >= 300 && status < 400) || /^This is standby RM|^Can not find any active RM/.test(text)) {
      return `${origin} is on standby`;
    }
    if (isOptional && [400, 404, 405, 500, 501].includes(status)) return {};
    if (status >= 400) {
      const { message } = remoteException(reply);
      // While it starts, its web server is up before the API is.
      const isStarting = status === 404 && !text.includes("RemoteException") && !message.includes("application_");
      // The Router of Hadoop 3.4.2 always says this, because it cannot read the id that it gets from a sub-cluster.
      const isFinal = path.endsWith("/new-application") && message.includes("No active SubCluster");
      if ((status >= 502 && !isFinal) || isStarting || (status === 500 && request.method === "GET"))
        return `${origin} says: ${message}`;
      throw new RefusalError(message, status);
    }
    try {
      return objectAt(JSON.parse(text || "{}"));
    } catch {
      return `${origin} does not answer as a ResourceManager does`;
    }
  }
}

function toContainerAddress(entry: Json): ContainerAddress {
  return {
    containerId: textOf(entry.containerId),
    nodeAddress: textOf(entry.nodeHttpAddress).replace(/^https?:\/\//, ""),
  };
}
