import { SpindleError } from "../../../base/util/errors.js";
import { proxyAdvice } from "../../../io/hadoop/http-errors.js";
import type { Resource } from "./messages.js";
import type { ApplicationReport } from "./replies.js";
import type { Submission } from "./submission.js";

/** What the submitting machine asks of the ResourceManager, over REST or over Hadoop IPC. */
export interface Client {
  /** Of the ResourceManager that answered last. */
  readonly address: string;
  /** "" when it does not say. */
  version(): Promise<string>;
  newApplication(signal?: AbortSignal): Promise<NewApplication>;
  /** That it resolves does not mean that the application will run. Repeating it does no harm. */
  submit(submission: Submission, signal?: AbortSignal): Promise<void>;
  /** Undefined for an application that it does not know. */
  find(applicationId: string, signal?: AbortSignal): Promise<ApplicationReport | undefined>;
  list(filter: ApplicationFilter): Promise<ApplicationReport[]>;
  /** Whether the application has ended by now. */
  requestKill(applicationId: string, diagnostics: string, signal?: AbortSignal): Promise<boolean>;
  /** The ApplicationMaster's container in each attempt that has got one, oldest first. */
  masterContainers(applicationId: string, signal?: AbortSignal): Promise<ContainerAddress[]>;
  /** Those that take containers. */
  nodes(signal?: AbortSignal): Promise<NodeReport[]>;
  /** Those that take applications. */
  queues(signal?: AbortSignal): Promise<string[]>;
}

export interface NewApplication {
  readonly applicationId: string;
  readonly largestContainer: Resource;
}

/** Lists are separated by commas. */
export interface ApplicationFilter {
  readonly states?: string;
  readonly applicationTypes?: string;
  readonly user?: string;
}

export interface ContainerAddress {
  readonly containerId: string;
  /** The NodeManager's web server, as HOST:PORT, or "" if that is no longer known. */
  readonly nodeAddress: string;
}

export interface NodeReport {
  readonly host: string;
  readonly rack: string;
  readonly freeMemoryMb: number;
}

/** The ResourceManager answered, and said no. */
export class RefusalError extends SpindleError {
  readonly reason: string;

  /** @param status the HTTP status, over REST */
  constructor(
    text: string,
    readonly status?: number,
  ) {
    const reason = text.replace(/^(?:[\w.]+Exception: )+/, "");
    super(`The ResourceManager refused: ${reason}${proxyAdvice(reason)}`);
    this.reason = reason;
  }
}
