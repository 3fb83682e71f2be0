import { Agent as HttpAgent, request as httpRequest, type IncomingMessage } from "node:http";
import { Agent as HttpsAgent, request as httpsRequest } from "node:https";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { version } from "../../../base/util/runtime.js";
import { kubernetesSettings } from "../settings.js";
import { type Access, findAccess } from "./access.js";
import { ApiError, hasStatus, noAnswer, refusal } from "./errors.js";
import { Login } from "./login.js";
import type { List, Pod, Secret } from "./objects.js";

export type Query = Readonly<Record<string, string | number | boolean | undefined>>;

export interface ApiRequest {
  /** What it is for, to follow "to" in an error. */
  readonly action: string;
  readonly method?: "POST" | "DELETE";
  /** Within the namespace, unless it starts with a slash. */
  readonly path: string;
  readonly query?: Query;
  readonly body?: object;
  /** Ends a read at once. A change that is under way gets its answer, so that the caller knows what exists. */
  readonly signal?: AbortSignal;
  /** For a stream: how long it may be silent, with 0 for ever. It does not keep the process alive. */
  readonly silenceMs?: number;
}

/** A server that has never answered is more likely a wrong address than a passing fault. */
const firstContactAttempts = 3;

/** The few calls that Spindle makes to an API server, in one namespace. */
export class KubernetesApi {
  readonly namespace: string;
  readonly requestTimeoutMs: number;
  private readonly retryTimeoutMs: number;
  private readonly login: Login;
  private readonly agent: HttpAgent;
  private hasAnswered = false;

  constructor(
    settings: Settings,
    readonly access: Access = findAccess(settings),
  ) {
    this.namespace = access.namespace;
    this.requestTimeoutMs = settings.read(kubernetesSettings, "spindle.kubernetes.requestTimeout");
    this.retryTimeoutMs = settings.read(kubernetesSettings, "spindle.kubernetes.retryTimeout");
    this.login = new Login(access);
    this.agent = new (access.url.protocol === "https:" ? HttpsAgent : HttpAgent)({ keepAlive: true });
  }

  listPods(query: Query, signal?: AbortSignal): Promise<List<Pod>> {
    return this.call({ action: `list the pods in ${this.namespace}`, path: "pods", query, signal });
  }

  async findPod(name: string): Promise<Pod | undefined> {
    return (await this.listPods({ fieldSelector: `metadata.name=${name}` })).items[0];
  }

  async createPod(pod: Pod, options: { dryRun?: "All"; signal?: AbortSignal } = {}): Promise<Pod> {
    const { name, labels = {} } = pod.metadata;
    // Without strictness, a misspelt field in a template would be dropped.
    const query = { fieldValidation: "Strict", dryRun: options.dryRun };
    const request = { action: `create the pod ${name}`, method: "POST", path: "pods", query, body: pod } as const;
    return this.call<Pod>({ ...request, signal: options.signal }).catch(async (error) => {
      // An attempt whose answer was lost may have made it. The labels hold the application's id.
      const made = hasStatus(error, 409) ? await this.findPod(name) : undefined;
      if (made && Object.entries(labels).every(([key, value]) => made.metadata.labels?.[key] === value)) return made;
      throw error;
    });
  }

  /** Its name is random, so one that exists was made by an attempt whose answer was lost. */
  async createSecret(secret: Secret, signal?: AbortSignal): Promise<void> {
    const action = `create the Secret ${secret.metadata.name}`;
    await this.call({ action, method: "POST", path: "secrets", body: secret, signal }).catch((error) => {
      if (!hasStatus(error, 409) || error.trouble !== "final") throw error;
    });
  }

  /** Without a name, deletes all that `query` selects. What is gone already is no error. */
  async delete(resource: "pods" | "secrets", name: string | undefined, query: Query, signal?: AbortSignal) {
    const path = name === undefined ? resource : `${resource}/${encodeURIComponent(name)}`;
    await this.call({ action: `delete ${path}`, method: "DELETE", path, query, signal }).catch((error) => {
      if (!hasStatus(error, 404)) throw error;
    });
  }

  /** Asks, repeats while the trouble is a passing one, and parses the answer. */
  call<T>(request: ApiRequest): Promise<T> {
    return this.patiently(request.signal, async () => {
      const body = await this.bodyOf(await this.open(request));
      try {
        return JSON.parse(body);
      } catch {
        throw new SpindleError(`${this.access.url.origin} is not a Kubernetes API server: its answer is not JSON.`);
      }
    });
  }

  async patiently<T>(signal: AbortSignal | undefined, attempt: () => Promise<T>): Promise<T> {
    let firstFailure: number | undefined;
    for (let count = 1; ; count++) {
      try {
        return await attempt();
      } catch (error) {
        firstFailure ??= performance.now();
        const isPassing = error instanceof ApiError && error.trouble === "passing";
        const isLate = performance.now() - firstFailure >= this.retryTimeoutMs;
        if (!isPassing || isLate || (!this.hasAnswered && count >= firstContactAttempts)) throw error;
        await sleep(Math.min(100 * 2 ** count, 3000), undefined, { signal }).catch(() => Promise.reject(error));
      }
    }
  }

  /** Asks once, and resolves when a successful answer begins. */
  async open(request: ApiRequest): Promise<IncomingMessage> {
    let response = await this.send(request);
    if (response.statusCode === 401 && this.login.renew()) {
      response.resume();
      response = await this.send(request);
    }
    this.hasAnswered = true;
    const status = response.statusCode as number;
    if (status >= 300) throw refusal(request.action, status, await this.bodyOf(response), this.access);
    if (request.silenceMs !== undefined) response.socket?.setTimeout(request.silenceMs).unref();
    return response;
  }

  private bodyOf(response: IncomingMessage): Promise<string> {
    return text(response).catch((error) => Promise.reject(noAnswer(error, this.access)));
  }

  private async send({ method, path, query = {}, body, signal }: ApiRequest): Promise<IncomingMessage> {
    const namespaced = `api/v1/namespaces/${encodeURIComponent(this.namespace)}/${path}`;
    const url = new URL(path.startsWith("/") ? path.slice(1) : namespaced, this.access.url);
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`);
    const login = await this.login.requestOptions();
    const options = {
      ...login,
      method,
      agent: this.agent,
      timeout: this.requestTimeoutMs,
      signal: method ? undefined : signal,
      headers: { ...login.headers, "User-Agent": `spindle/${version}`, "Content-Type": "application/json" },
    };
    return new Promise<IncomingMessage>((resolve, reject) => {
      const sent = (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options, resolve);
      sent.on("error", reject).on("timeout", () => sent.destroy(new Error("it did not answer in time")));
      sent.end(body && JSON.stringify(body));
    }).catch((error) => Promise.reject(noAnswer(error, this.access)));
  }
}
