import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { type HadoopConfiguration, hadoopUser, loginUser, proxyUser } from "./configuration.js";
import { gatewayAuthorization, hasOnlyTokens, isGateway } from "./gateway.js";
import { AuthenticationError, remoteException } from "./http-errors.js";
import { HttpTransport, type Method, type RequestBody, type StreamedReply } from "./http-transport.js";
import { negotiateHeader } from "./kerberos.js";
import { trustedAuthorities } from "./trust.js";

export interface HttpRequest {
  readonly method: Method;
  /** Already percent-encoded. */
  readonly url: string;
  /** Encoded and added to the URL. With `delegation` among them, no other credentials are sent. */
  readonly query?: Readonly<Record<string, string | number | boolean | undefined>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: RequestBody;
  /** Sends no credentials: for a redirect to another server, which carries its own. */
  readonly anonymous?: boolean;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

export interface HttpReply {
  readonly status: number;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly text: string;
}

export async function readReply({ status, headers, body }: StreamedReply): Promise<HttpReply> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of body) chunks.push(chunk);
  return { status, headers, text: Buffer.concat(chunks).toString() };
}

/** Where a redirect points, or undefined for any other reply. */
export function redirectTarget(from: string, reply: HttpReply | StreamedReply): string | undefined {
  const { location } = reply.headers;
  if (reply.status < 300 || reply.status > 399 || !location || !URL.canParse(location, from)) return undefined;
  const target = new URL(location, from);
  if (from.startsWith("https:") && target.protocol !== "https:") {
    throw new SpindleError(`${new URL(from).origin} redirects to ${target.origin}, which is not encrypted.`);
  }
  return target.href;
}

/**
 * Requests to Hadoop's web servers, as the right user. Any status but 401 is returned; redirects and retries are the
 * caller's. Fails with a `ConnectionError` when no reply comes. No error holds a token.
 */
export class HadoopHttp {
  /** The signed cookie that each server gave in return for a Kerberos ticket, by origin. */
  private readonly cookies = new Map<string, string>();
  private readonly kerberosOrigins = new Set<string>();

  private constructor(
    private readonly settings: Settings,
    private readonly transport: HttpTransport,
  ) {}

  static async create(settings: Settings, configuration: HadoopConfiguration): Promise<HadoopHttp> {
    const ca = await trustedAuthorities(settings, configuration);
    const rejectUnauthorized = settings.get("spindle.hadoop.ssl.verify");
    return new HadoopHttp(settings, new HttpTransport({ ca, rejectUnauthorized }));
  }

  async request(request: HttpRequest): Promise<HttpReply> {
    return readReply(await this.stream(request));
  }

  async stream(request: HttpRequest): Promise<StreamedReply> {
    const url = new URL(request.url);
    for (const [name, value] of Object.entries(request.query ?? {})) addParameter(url, name, value);
    if (request.anonymous || url.searchParams.has("delegation"))
      return this.accepted(url, await this.send(url, request));

    const password = isGateway(this.settings, url) ? gatewayAuthorization(this.settings) : undefined;
    const actingFor = hasOnlyTokens() ? undefined : proxyUser(this.settings);
    if (password && actingFor) {
      throw new SpindleError("--proxy-user cannot be used with a gateway's password: the gateway names the user.");
    }
    if (password) return this.accepted(url, await this.send(url, request, { Authorization: password }));

    if (!url.searchParams.has("doas")) addParameter(url, "doas", actingFor);
    // A server that wants Kerberos asks for a ticket. With that goes no name, which Hadoop 2 would compare with it.
    const named = new URL(url);
    const user = actingFor ? loginUser(this.settings) : hadoopUser(this.settings);
    if (!url.searchParams.has("user.name") && !this.kerberosOrigins.has(url.origin)) {
      addParameter(named, "user.name", user);
    }
    const cookie = this.cookies.get(url.origin);
    const canRepeat = typeof request.body !== "object" || request.body instanceof Uint8Array;
    if (!this.kerberosOrigins.has(url.origin) || (cookie && canRepeat)) {
      const reply = await this.send(named, request, cookie ? { Cookie: cookie } : {});
      const wantsTicket = reply.status === 401 && /^Negotiate/im.test(reply.headers["www-authenticate"] ?? "");
      if (!wantsTicket || !canRepeat) return this.accepted(named, reply);
      await readReply(reply);
    }
    return this.sendWithTicket(url, request);
  }

  close(): void {
    this.transport.close();
  }

  private async sendWithTicket(url: URL, request: HttpRequest): Promise<StreamedReply> {
    this.kerberosOrigins.add(url.origin);
    this.cookies.delete(url.origin);
    const reply = await this.send(url, request, { Authorization: await negotiateHeader(url.hostname, this.settings) });
    const cookie = /^hadoop\.auth=(?!;|""|$)[^;\n]+/m.exec(reply.headers["set-cookie"] ?? "");
    if (cookie) this.cookies.set(url.origin, cookie[0]);
    return this.accepted(url, reply);
  }

  private async accepted(url: URL, reply: StreamedReply): Promise<StreamedReply> {
    if (reply.status !== 401) return reply;
    const fix = /^Basic/im.test(reply.headers["www-authenticate"] ?? "")
      ? " Check spindle.hadoop.gateway.user and SPINDLE_GATEWAY_PASSWORD."
      : "";
    const { message } = remoteException(await readReply(reply));
    throw new AuthenticationError(`${url.origin} did not accept our credentials (${message}).${fix}`);
  }

  private send(url: URL, request: HttpRequest, credentials: Record<string, string> = {}): Promise<StreamedReply> {
    const isLoopback = /^(localhost|127\.[\d.]+|\[::1\])$/.test(url.hostname);
    return this.transport.send({
      method: request.method,
      url,
      // Hadoop's optional CSRF filter wants this header, with any value.
      headers: {
        Accept: "application/json, */*;q=0.5",
        "X-XSRF-HEADER": "spindle",
        ...request.headers,
        ...credentials,
      },
      body: request.body,
      timeoutMs: request.timeoutMs ?? this.settings.get("spindle.hadoop.http.timeout"),
      // Like Hadoop's own clients, we reach daemons directly whatever http_proxy says.
      useEnvironmentProxy: !isLoopback && isGateway(this.settings, url),
      signal: request.signal,
    });
  }
}

/** `URLSearchParams` would encode again what a redirect has already encoded its own way. */
function addParameter(url: URL, name: string, value: string | number | boolean | undefined): void {
  if (value !== undefined) url.search += `${url.search ? "&" : ""}${name}=${encodeURIComponent(value)}`;
}
