import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { HadoopConfiguration } from "../../../io/hadoop/configuration.js";
import { gatewayUrl } from "../../../io/hadoop/gateway.js";
import type { HadoopHttp } from "../../../io/hadoop/http.js";
import { AuthenticationError } from "../../../io/hadoop/http-errors.js";
import {
  type ApplicationFilter,
  type Client,
  type ContainerAddress,
  type NewApplication,
  type NodeReport,
  RefusalError,
} from "./client.js";
import { UnreachableError } from "./failover.js";
import { IpcClient } from "./ipc-client.js";
import type { ApplicationReport } from "./replies.js";
import { RestClient } from "./rest-client.js";
import { protocolSettings } from "./settings.js";
import type { Submission } from "./submission.js";

const secondOpinionMs = 5000;

/** The ResourceManager, over REST until it refuses that or takes us for another user, and then over Hadoop IPC. */
export class ResourceManager {
  private readonly rest: RestClient;
  private readonly mayChoose: boolean;
  private ipc: IpcClient | undefined;
  private whyNotRest: string | undefined;
  private knowsUs = false;
  private isIpcOutOfReach = false;

  constructor(
    private readonly settings: Settings,
    private readonly configuration: HadoopConfiguration,
    http: HadoopHttp,
  ) {
    const wanted = settings.read(protocolSettings, "spindle.yarn.protocol");
    this.rest = new RestClient(settings, configuration, http);
    this.mayChoose = wanted === "auto" && gatewayUrl(settings, "resourceManager") === undefined;
    if (wanted === "ipc") this.ipc = new IpcClient(settings, configuration);
  }

  /** Of the web server that answered last. */
  get url(): URL {
    return new URL(this.rest.address);
  }

  get address(): string {
    return (this.ipc ?? this.rest).address;
  }

  /** The protocol in use, and why, in words. */
  get way(): string {
    return this.ipc ? `Hadoop IPC${this.whyNotRest ? `, not REST. ${this.whyNotRest}` : ""}` : "REST";
  }

  version(): Promise<string> {
    return this.read((client) => client.version());
  }

  newApplication(signal?: AbortSignal): Promise<NewApplication> {
    return this.use((client) => client.newApplication(signal), signal);
  }

  /** That it resolves does not mean that the application will run. Repeating it does no harm. */
  submit(submission: Submission, signal?: AbortSignal): Promise<void> {
    return this.use((client) => client.submit(submission, signal), signal);
  }

  /** Undefined for an application that it does not know. */
  find(applicationId: string, signal?: AbortSignal): Promise<ApplicationReport | undefined> {
    return this.read((client) => client.find(applicationId, signal), signal);
  }

  async report(applicationId: string, signal?: AbortSignal): Promise<ApplicationReport> {
    const report = await this.find(applicationId, signal);
    if (report) return report;
    const host = this.address.replace(/^https?:\/\//, "");
    throw new SpindleError(`The ResourceManager at ${host} does not know ${applicationId}, or no longer does.`);
  }

  list(filter: ApplicationFilter): Promise<ApplicationReport[]> {
    return this.read((client) => client.list(filter));
  }

  /** Resolves once the application has ended, in whatever way. */
  async kill(applicationId: string, diagnostics: string, signal?: AbortSignal): Promise<void> {
    while (!(await this.use((client) => client.requestKill(applicationId, diagnostics, signal), signal))) {
      await sleep(100, undefined, { signal });
    }
  }

  /** The ApplicationMaster's container in each attempt that has got one, oldest first. */
  async masterContainers(applicationId: string, signal?: AbortSignal): Promise<ContainerAddress[]> {
    const found = await this.read((client) => client.masterContainers(applicationId, signal), signal);
    if (!this.mayChoose || found.every(({ nodeAddress }) => nodeAddress)) return found;
    // Only REST says where an ended container ran, and it may tell that to a user whom it does not know.
    const told = await this.rest.masterContainers(applicationId, AbortSignal.timeout(secondOpinionMs)).catch(() => []);
    return found.map((each) => told.find(({ containerId }) => containerId === each.containerId) ?? each);
  }

  /** Those that take containers. */
  nodes(signal?: AbortSignal): Promise<NodeReport[]> {
    return this.read((client) => client.nodes(signal), signal);
  }

  /** Those that take applications. */
  queues(signal?: AbortSignal): Promise<string[]> {
    return this.read((client) => client.queues(signal), signal);
  }

  /** Where a firewall closes the IPC port, what the web server shows to anyone is better than nothing. */
  private async read<T>(work: (client: Client) => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (this.isIpcOutOfReach) return work(this.rest);
    try {
      return await this.use(work, signal);
    } catch (error) {
      if (!(error instanceof UnreachableError) || this.whyNotRest === undefined) throw error;
      const result = await work(this.rest).catch(() => Promise.reject(error));
      this.isIpcOutOfReach = true;
      log.warn(`${error.message} Going on over REST, which may show less.`);
      return result;
    }
  }

  private async use<T>(work: (client: Client) => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (!this.mayChoose) return work(this.ipc ?? this.rest);
    let { ipc } = this;
    if (!ipc) {
      try {
        const mistake = this.knowsUs ? undefined : await this.rest.mistakenIdentity(signal);
        this.knowsUs = mistake === undefined;
        if (mistake === undefined) return await work(this.rest);
        ipc = this.leaveRest(mistake);
      } catch (error) {
        if (error instanceof AuthenticationError) ipc = this.leaveRest(error.message);
        else if (error instanceof RefusalError && (error.status === 403 || error.status === 503))
          ipc = this.leaveRest(error.reason);
        else throw error;
      }
    }
    return work(ipc).catch((error) => {
      if (!(error instanceof UnreachableError)) throw error;
      throw new UnreachableError(`${error.message} Spindle uses ${this.way}`);
    });
  }

  private leaveRest(reason: string): IpcClient {
    this.whyNotRest ??= reason;
    this.ipc ??= new IpcClient(this.settings, this.configuration);
    log.info(`Reaching the ResourceManager over ${this.way}`);
    return this.ipc;
  }
}
