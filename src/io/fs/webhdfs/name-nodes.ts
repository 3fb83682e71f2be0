import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import { type HadoopHttp, type HttpRequest, readReply, redirectTarget } from "../../hadoop/http.js";
import { ConnectionError } from "../../hadoop/http-errors.js";
import type { Method, StreamedReply } from "../../hadoop/http-transport.js";
import { FileError } from "../file-error.js";
import { pathOf } from "../path.js";
import { FailedDataNodes } from "./failed-data-nodes.js";
import { Refusal } from "./refusal.js";

/** Hadoop 3.5 ignores a parameter whose name is not in lower case, although its manual spells some otherwise. */
export type Query = NonNullable<HttpRequest["query"]>;

export interface NameNodeOptions {
  /** The base URL of each NameNode's WebHDFS. */
  readonly urls: readonly string[];
  readonly retryTimeoutMs: number;
  /** Whether the addresses are known to be right, so that a refused connection means a restart and not a typo. */
  readonly knownToExist: boolean;
  /** A delegation token as a URL string, when we act with one. */
  readonly delegation?: string;
}

const firstContactMs = 3000;
const stateTrustedMs = 10_000;
const missingPath = "/.spindle-is-active";

/** The NameNodes of one file system: finds the active one, and waits out restarts and failovers. */
export class NameNodes {
  readonly failedDataNodes = new FailedDataNodes();
  private active = 0;
  private hasAnswered: boolean;
  /** Those that have not known our token since one last did. */
  private readonly doubters = new Set<number>();
  private lastCheck: { index: number; at: number; done: Promise<void> } | undefined;

  constructor(
    private readonly http: HadoopHttp,
    private readonly options: NameNodeOptions,
  ) {
    this.hasAnswered = options.knownToExist;
  }

  /** Repeats an operation until it is answered, and returns the JSON of the answer. */
  call<T>(method: Method, path: string, query: Query): Promise<T> {
    return this.retrying(path, () => this.callOnce<T>(method, path, query));
  }

  /** Undefined for an empty reply. */
  async callOnce<T>(method: Method, path: string, query: Query): Promise<T> {
    const { url, reply } = await this.send(method, path, query);
    const { status, text } = await readReply(reply);
    try {
      if (status === 200 && (text !== "" || method !== "GET")) return text === "" ? (undefined as T) : JSON.parse(text);
    } catch {
      // It is reported below, like any other reply that is not WebHDFS's.
    }
    throw new FileError("EIO", path, `${new URL(url).origin} gave a reply with status ${status} that is not WebHDFS's`);
  }

  /** One request to the NameNode that is believed to be active. An error reply is thrown. */
  async send(
    method: Method,
    path: string,
    query: Query,
    headers?: HttpRequest["headers"],
  ): Promise<{ url: string; reply: StreamedReply }> {
    const { urls, delegation } = this.options;
    const tried = this.active;
    const url = urls[tried] + encodePath(path);
    try {
      // An observer comes only beside an active NameNode and a standby.
      if (method === "GET" && urls.length > 2) await this.checkActive(tried, path);
      const reply = await this.http.stream({ method, url, headers, query: { ...query, delegation } });
      this.hasAnswered = true;
      await accepted(reply, path);
      this.doubters.clear();
      return { url, reply };
    } catch (caught) {
      const error = this.mayBeBehind(tried, caught) ? caught.worthFailover(path) : caught;
      if (isPassing(error) && this.active === tried) this.active = (tried + 1) % urls.length;
      throw error;
    }
  }

  /** An observer may not have heard of a new token yet, so that refusal is final only the second time round. */
  private mayBeBehind(index: number, error: unknown): error is Refusal {
    if (this.options.urls.length <= 2 || !(error instanceof Refusal && error.isAboutUnknownToken)) return false;
    const isFinal = this.doubters.has(index) && this.active === index;
    this.doubters.add(index);
    return !isFinal;
  }

  private async checkActive(index: number, path: string): Promise<void> {
    const at = performance.now();
    if (this.lastCheck?.index !== index || at - this.lastCheck.at > stateTrustedMs) {
      this.lastCheck = { index, at, done: this.askToWriteNothing(index, path) };
    }
    await this.lastCheck.done.catch((error) => {
      this.lastCheck = undefined;
      throw error;
    });
  }

  /**
   * An observer NameNode answers WebHDFS's reads from a state that may be old, and gives itself away only by refusing
   * writes. Its page `/isActive` would not take a delegation token.
   */
  private async askToWriteNothing(index: number, path: string): Promise<void> {
    const { urls, delegation } = this.options;
    const url = urls[index] + missingPath;
    const reply = await this.http.request({ method: "PUT", url, query: { op: "SETTIMES", delegation } });
    this.hasAnswered = true;
    const refusal = reply.status >= 400 ? Refusal.from(reply, path) : undefined;
    if (refusal?.remedy === "failover" || refusal?.isAboutUnknownToken) throw refusal;
  }

  /** The second step of a read or write, at the DataNode (or gateway) that `from` redirected to. */
  async follow(from: string, path: string, request: HttpRequest): Promise<StreamedReply> {
    const anonymous = new URL(request.url).origin !== new URL(from).origin;
    const url = anonymous ? asProxiedUser(request.url) : request.url;
    return accepted(await this.http.stream({ ...request, url, anonymous }), path);
  }

  /** Asks where to send or fetch data. HttpFS answers a read by itself, with no `target`. */
  async locate(
    method: Method,
    path: string,
    query: Query,
  ): Promise<{ url: string; target?: string; reply: StreamedReply }> {
    const { url, reply } = await this.send(method, path, query);
    if (reply.status < 300) return { url, reply };
    const target = redirectTarget(url, await readReply(reply));
    if (target === undefined) throw new FileError("EIO", path, `${new URL(url).origin} redirects to nowhere`);
    return { url, target: withOriginalSpelling(target, path), reply };
  }

  /** `mayHaveWorked` tells an attempt that an earlier one went unanswered after it was sent. */
  async retrying<T>(path: string, attempt: (mayHaveWorked: boolean) => Promise<T>): Promise<T> {
    const pause = this.backoff(path);
    let mayHaveWorked = false;
    for (;;) {
      try {
        return await attempt(mayHaveWorked);
      } catch (error) {
        mayHaveWorked ||= error instanceof ConnectionError ? error.mayHaveArrived : isWaitedOut(error);
        await pause(error);
      }
    }
  }

  /** Returns a function that waits before the next attempt, or throws when the failure is final or has lasted too long. */
  backoff(path: string): (error: unknown) => Promise<void> {
    const { urls, retryTimeoutMs } = this.options;
    let failures = 0;
    let since: number | undefined;
    let first: unknown;
    return async (error) => {
      if (!isPassing(error)) throw error;
      since ??= Date.now();
      first ??= error;
      const rounds = Math.floor(++failures / urls.length);
      const limitMs = this.hasAnswered ? retryTimeoutMs : Math.min(firstContactMs, retryTimeoutMs);
      const timedOutAtFirstContact = !this.hasAnswered && (error as ConnectionError).code === "ETIMEDOUT";
      if (rounds > 0 && (Date.now() - since >= limitMs || timedOutAtFirstContact))
        throw this.givenUp(path, this.hasAnswered ? error : first);
      log.debug(`Retrying ${path}: ${messageOf(error)}`);
      if (failures % urls.length === 0) await sleep(Math.min(50 * 2 ** rounds, 2000) * (0.5 + Math.random() / 2));
    };
  }

  private givenUp(path: string, error: unknown): FileError {
    if (error instanceof FileError) return error;
    const fix = this.hasAnswered
      ? "It was retried for as long as spindle.hadoop.retryTimeout allows"
      : "Check that HDFS is running, and that HADOOP_CONF_DIR holds its site files";
    return new FileError((error as ConnectionError).code, path, `${messageOf(error)}. ${fix}`);
  }
}

function isWaitedOut(error: unknown): boolean {
  return error instanceof Refusal && error.remedy === "wait";
}

export function isPassing(error: unknown): boolean {
  return error instanceof ConnectionError || (error instanceof Refusal && error.remedy !== "none");
}

async function accepted(reply: StreamedReply, path: string): Promise<StreamedReply> {
  if (reply.status < 400) return reply;
  throw Refusal.from(await readReply(reply), path);
}

/** The path within HDFS, which has stricter rules for names than a local disk. */
export function checkedPath(path: string): string {
  const plain = pathOf(path);
  if (plain.includes(":")) throw new FileError("EINVAL", path, "HDFS allows no colon in a name");
  if (/\p{Surrogate}|\/\.\.?(\/|$)/u.test(plain)) throw new FileError("EINVAL", path, "HDFS allows no such name");
  return plain;
}

/**
 * The NameNode has just allowed us to act for this user. A DataNode would ask again from its own address, which
 * `hadoop.proxyuser.ACCOUNT.hosts` need not list. With Kerberos the redirect has that user's token instead.
 */
function asProxiedUser(target: string): string {
  const url = new URL(target);
  const user = url.searchParams.get("doas");
  if (!user || !url.searchParams.has("user.name")) return target;
  url.searchParams.set("user.name", user);
  url.searchParams.delete("doas");
  return url.href;
}

/** A redirect composes accents (Unicode NFC), which in HDFS makes it name another file. */
function withOriginalSpelling(target: string, path: string): string {
  if (path === path.normalize()) return target;
  const url = new URL(target);
  url.pathname = url.pathname.replace(/\/webhdfs\/v1\/.*/, () => `/webhdfs/v1${encodePath(path)}`);
  return url.href;
}

function encodePath(path: string): string {
  return checkedPath(path).split("/").map(encodeURIComponent).join("/");
}
