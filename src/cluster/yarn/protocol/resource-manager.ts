import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { HadoopConfiguration } from "../../../io/hadoop/configuration.js";
import { gatewayUrl } from "../../../io/hadoop/gateway.js";
import { type HadoopHttp, type HttpReply, type HttpRequest, redirectTarget } from "../../../io/hadoop/http.js";
import { ConnectionError, remoteException } from "../../../io/hadoop/http-errors.js";
import { outagePatienceMs, webOrigins } from "./addresses.js";
import type { Resource } from "./messages.js";
import { type ApplicationReport, hasEnded, type Json, listOf, objectAt, textOf, toReport } from "./replies.js";
import { protocolSettings } from "./settings.js";
import { type Submission, submissionXml } from "./submission.js";

export interface ContainerAddress {
  readonly containerId: string;
  /** The NodeManager's web server, as HOST:PORT. */
  readonly nodeAddress: string;
}

export interface NodeReport {
  readonly host: string;
  readonly rack: string;
  readonly freeMemoryMb: number;
}

/** The ResourceManager answered, and said no. */
export class RefusalError extends SpindleError {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

type Call = Omit<HttpRequest, "url"> & { readonly path: string };

const restPath = "/ws/v1/cluster";

function noResourceManager({ folders }: HadoopConfiguration): SpindleError {
  return new SpindleError(
    folders.length > 0
      ? `The site files in ${folders.join(" and ")} name no ResourceManager. Set yarn.resourcemanager.hostname in yarn-site.xml.`
      : "Spindle does not know where the cluster is. Set HADOOP_CONF_DIR or YARN_CONF_DIR to the folder of its site files (core-site.xml, yarn-site.xml).",
  );
}

/** The ResourceManager's REST API. Calls find the active one, and once one has answered they wait out restarts. */
export class ResourceManager {
  private readonly bases: string[];
  private current = 0;
  private hasAnswered = false;

  constructor(
    private readonly settings: Settings,
    private readonly configuration: HadoopConfiguration,
    private readonly http: HadoopHttp,
  ) {
    const gateway = gatewayUrl(settings, "resourceManager");
    this.bases = gateway ? [gateway] : webOrigins(configuration).map((origin) => origin + restPath);
    if (this.bases.length === 0) throw noResourceManager(configuration);
  }

  /** Of the one that answered last. */
  get url(): URL {
    return new URL(this.bases[this.current]);
  }

  async version(): Promise<string> {
    return textOf(objectAt(await this.get("/info"), "clusterInfo").hadoopVersion);
  }

  async newApplication(signal?: AbortSignal): Promise<{ applicationId: string; largestContainer: Resource }> {
    const reply = await this.call({ method: "POST", path: "/apps/new-application", signal });
    const { memory, vCores } = objectAt(reply, "maximum-resource-capability");
    const largestContainer = { memoryMb: Number(memory), cores: Number(vCores) };
    return { applicationId: textOf(reply["application-id"]), largestContainer };
  }

  /** That it resolves does not mean that the application will run. Repeating it does no harm. */
  async submit(submission: Submission, signal?: AbortSignal): Promise<void> {
    const headers = { "Content-Type": "application/xml" };
    await this.call({ method: "POST", path: "/apps", headers, body: submissionXml(submission), signal });
  }

  /** Undefined for an application that it does not know. */
  async find(applicationId: string, signal?: AbortSignal): Promise<ApplicationReport | undefined> {
    try {
      return toReport(objectAt(await this.get(`/apps/${applicationId}`, signal), "app"));
    } catch (error) {
      if (error instanceof RefusalError && error.status === 404 && error.message.includes(applicationId))
        return undefined;
      throw error;
    }
  }

  async report(applicationId: string, signal?: AbortSignal): Promise<ApplicationReport> {
    const report = await this.find(applicationId, signal);
    if (report) return report;
    throw new SpindleError(
      `The ResourceManager at ${this.url.host} does not know ${applicationId}, or no longer does.`,
    );
  }

  async list(filter: { states?: string; applicationTypes?: string; user?: string }): Promise<ApplicationReport[]> {
    const reply = await this.call({
      method: "GET",
      path: "/apps",
      query: { ...filter, deSelects: "resourceRequests" },
    });
    return listOf(objectAt(reply, "apps").app).map(toReport);
  }

  /** Resolves once the application has ended, in whatever way. */
  async kill(applicationId: string, diagnostics: string, signal?: AbortSignal): Promise<void> {
    const request = {
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ state: "KILLED", diagnostics }),
    };
    for (;;) {
      const { state } = await this.call({ method: "PUT", path: `/apps/${applicationId}/state`, ...request, signal });
      if (hasEnded({ state: textOf(state) })) return;
      await sleep(100, undefined, { signal });
    }
  }

  /** The ApplicationMaster's container in each attempt that has got one, oldest first. */
  async masterContainers(applicationId: string, signal?: AbortSignal): Promise<ContainerAddress[]> {
    const attempts = await this.attempts(applicationId, signal);
    return attempts.map(toContainerAddress).filter(({ containerId, nodeAddress }) => containerId && nodeAddress);
  }

  /** Those that take containers. */
  async nodes(signal?: AbortSignal): Promise<NodeReport[]> {
    const reply = await this.call({ method: "GET", path: "/nodes", query: { states: "RUNNING" }, signal });
    return listOf(objectAt(reply, "nodes").node).map((node) => ({
      host: textOf(node.nodeHostName),
      rack: textOf(node.rack),
      freeMemoryMb: Number(node.availMemoryMB),
    }));
  }

  /** The queues that take applications, under the Capacity Scheduler or the Fair Scheduler. */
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

  private async call(call: Call): Promise<Json> {
    const { hasAnswered, bases } = this;
    const patienceMs = hasAnswered
      ? outagePatienceMs(this.configuration)
      : this.settings.read(protocolSettings, "spindle.yarn.connectTimeout");
    const giveUpAt = performance.now() + patienceMs;
    const problems = new Map<string, string>();
    for (let tries = 1, index = this.current; ; tries++, index = (index + 1) % bases.length) {
      const outcome = await this.ask(
        bases[index],
        hasAnswered ? call : { ...call, timeoutMs: Math.max(patienceMs, 10_000) },
      );
      if (typeof outcome !== "string") {
        this.current = index;
        this.hasAnswered = true;
        return outcome;
      }
      problems.set(bases[index], outcome);
      if (tries % bases.length !== 0) continue;
      const summary = [...problems.values()].join("; ");
      if (performance.now() >= giveUpAt) {
        const source = this.configuration.folders.join(" and ") || "the settings";
        throw new SpindleError(
          `Cannot reach the ResourceManager. ${summary}. Check that it runs, and its address in ${source}.`,
        );
      }
      if (hasAnswered && tries === 2 * bases.length) log.warn(`Waiting for the ResourceManager. ${summary}.`);
      await sleep(Math.min(1000, (200 * tries) / bases.length), undefined, { signal: call.signal });
    }
  }

  /** Returns what is wrong, as text, when another try or another ResourceManager may do better. */
  private async ask(base: string, { path, ...request }: Call): Promise<Json | string> {
    const headers = { Accept: "application/json", ...request.headers };
    const { origin } = new URL(base);
    let reply: HttpReply;
    try {
      reply = await this.http.request({ ...request, headers, url: base + path });
      // With several in the site files the next is tried anyway, and then remembered.
      const active = this.bases.length === 1 ? redirectTarget(base, reply) : undefined;
      if (active) reply = await this.http.request({ ...request, headers, url: active, query: undefined });
    } catch (error) {
      if (error instanceof ConnectionError) return error.message;
      throw error;
    }
    const { status, text } = reply;
    if ((status >= 300 && status < 400) || /^This is standby RM|^Can not find any active RM/.test(text)) {
      return `${origin} is on standby`;
    }
    if (status >= 400) {
      const { message } = remoteException(reply);
      // While it starts, its web server is up before the API is.
      const isStarting = status === 404 && !text.includes("RemoteException") && !message.includes("application_");
      if (status >= 502 || isStarting || (status === 500 && request.method === "GET"))
        return `${origin} says: ${message}`;
      throw new RefusalError(`The ResourceManager refused: ${message.replace(/^(?:[\w.]+Exception: )+/, "")}`, status);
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
