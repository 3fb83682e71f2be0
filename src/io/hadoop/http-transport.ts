import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import type { Socket } from "node:net";
import { Readable } from "node:stream";
import axios from "axios";
import { patientTimer } from "../../base/net/patient-timer.js";
import { ConnectionError, transportError } from "./http-errors.js";

export type Method = "GET" | "PUT" | "POST" | "DELETE";
export type RequestBody = string | Uint8Array | AsyncIterable<Uint8Array>;

export interface Exchange {
  readonly method: Method;
  readonly url: URL;
  readonly headers: Record<string, string>;
  readonly body?: RequestBody;
  /** How long the server may stay silent. Time spent waiting for our own side does not count. */
  readonly timeoutMs: number;
  readonly useEnvironmentProxy: boolean;
  readonly signal?: AbortSignal;
}

export interface StreamedReply {
  readonly status: number;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** Must be iterated, if only in part, to free the connection. */
  readonly body: AsyncIterable<Uint8Array>;
}

/** Calls `onSilence` when it has been running for too long at a stretch. */
class Watchdog {
  private timer: NodeJS.Timeout | undefined;
  hasFired = false;

  constructor(
    private readonly timeoutMs: number,
    private readonly onSilence: () => void,
  ) {}

  start(): void {
    this.stop();
    this.timer = setTimeout(() => {
      this.hasFired = true;
      this.onSilence();
    }, this.timeoutMs).unref();
  }

  stop(): void {
    clearTimeout(this.timer);
  }
}

const sliceBytes = 1024 * 1024;

/** In slices, so that a large chunk on a slow link is not taken for silence. */
async function* watchedUpload(chunks: AsyncIterable<Uint8Array>, watchdog: Watchdog): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += sliceBytes) {
      watchdog.start();
      yield chunk.subarray(start, start + sliceBytes);
      watchdog.stop();
    }
  }
  watchdog.start();
}

const connectTimeoutMs = 10_000;

/** A dead host refuses nothing. Without this, finding it out would take as long as the slowest answer may. */
function withConnectTimeout<A extends HttpAgent>(agent: A): A {
  const create = agent.createConnection.bind(agent);
  agent.createConnection = (...args) => {
    const socket = create(...args) as Socket;
    let cancel = (): void => {};
    // Not before, since looking a name up may be slow, and may have to wait for a thread.
    socket.once("connectionAttempt", () => {
      const error = Object.assign(new Error(`no connection within ${connectTimeoutMs / 1000} s`), {
        code: "ETIMEDOUT",
      });
      cancel = patientTimer(connectTimeoutMs, () => socket.connecting && socket.destroy(error));
    });
    return socket.once("connect", () => cancel()).once("close", () => cancel());
  };
  return agent;
}

/** Single HTTP exchanges over kept-alive connections: no redirects, no retries, no credentials. */
export class HttpTransport {
  private readonly httpAgent: HttpAgent;
  private readonly httpsAgent: HttpsAgent;

  constructor(tls: { ca: string | undefined; rejectUnauthorized: boolean }) {
    // Idle connections are dropped before Hadoop's servers drop them.
    const pooling = { keepAlive: true, timeout: 5000 };
    this.httpAgent = withConnectTimeout(new HttpAgent(pooling));
    this.httpsAgent = withConnectTimeout(new HttpsAgent({ ...pooling, ...tls }));
  }

  async send(exchange: Exchange): Promise<StreamedReply> {
    const { url, body, timeoutMs, signal } = exchange;
    const abort = new AbortController();
    const cancel = (): void => abort.abort();
    const watchdog = new Watchdog(timeoutMs, cancel);
    const failure = (error: unknown): unknown => {
      if (signal?.aborted) return signal.reason;
      if (!watchdog.hasFired) return transportError(url, error);
      return new ConnectionError(`No answer from ${url.origin} for ${timeoutMs / 1000} s`, "ETIMEDOUT");
    };
    const data = toAxiosData(body, watchdog);
    const finish = (): void => {
      watchdog.stop();
      signal?.removeEventListener("abort", cancel);
      if (data instanceof Readable && !data.readableEnded) cancel();
    };
    signal?.throwIfAborted();
    signal?.addEventListener("abort", cancel);
    watchdog.start();
    try {
      const response = await axios.request<Readable>({
        adapter: "http",
        method: exchange.method,
        url: url.href,
        // axios would otherwise call an empty body a form, and Jetty would look in it for parameters.
        headers: { "Content-Type": false, "Accept-Encoding": "identity", ...exchange.headers },
        data,
        responseType: "stream",
        validateStatus: null,
        // Following redirects makes axios keep a whole upload in memory.
        maxRedirects: 0,
        proxy: exchange.useEnvironmentProxy ? undefined : false,
        httpAgent: this.httpAgent,
        httpsAgent: this.httpsAgent,
        signal: abort.signal,
      });
      watchdog.stop();
      // An error before the reader starts is thrown to it when it does.
      response.data.on("error", () => {});
      const headers = Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join("\n")]);
      async function* download(): AsyncGenerator<Uint8Array> {
        try {
          watchdog.start();
          for await (const chunk of response.data) {
            watchdog.stop();
            yield chunk;
            watchdog.start();
          }
        } catch (error) {
          throw failure(error);
        } finally {
          finish();
        }
      }
      return { status: response.status, headers: Object.fromEntries(headers), body: download() };
    } catch (error) {
      finish();
      throw failure(error);
    }
  }

  close(): void {
    this.httpAgent.destroy();
    this.httpsAgent.destroy();
  }
}

function toAxiosData(body: RequestBody | undefined, watchdog: Watchdog): Buffer | Readable | undefined {
  if (body === undefined) return undefined;
  if (typeof body === "string") return Buffer.from(body);
  if (body instanceof Uint8Array) return Buffer.from(body.buffer, body.byteOffset, body.length);
  return Readable.from(watchedUpload(body, watchdog), { objectMode: false });
}
