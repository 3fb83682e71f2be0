import {
  checkOptions,
  type HttpTransport,
  loadHttp,
  type Method,
  messageOf,
  type SparkContext,
  SpindleError,
  sessionOf,
} from "../../core/internal.js";
import { familyOf } from "./names.js";

/** The URL of HBase's REST gateway, alone or with the credentials of HTTP Basic authentication. */
export type HBaseGateway = string | { url: string; user?: string; password?: string };

/** Plain data, which travels to tasks. */
export interface TableAddress {
  /** The gateway, without credentials or a final slash. */
  readonly base: string;
  readonly table: string;
  readonly authorization: string | undefined;
}

/** The address with the application's settings for HTTP. */
export interface TableAccess extends TableAddress {
  readonly tls: { ca: string | undefined; rejectUnauthorized: boolean };
  readonly timeoutMs: number;
}

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly text: string;
}

// The URL is not repeated, because any part of it may be the password.
const malformed =
  "The HBase gateway's URL is not valid. Write http://HOST:PORT, and give credentials as { url, user, password }.";

export function parseTableAddress(gateway: HBaseGateway, table: string): TableAddress {
  const given = typeof gateway === "string" ? { url: gateway } : gateway;
  if (
    !/^https?:\/\/[^/?#]+(\/[^@?#]*)?$/i.test(given?.url) ||
    !URL.canParse(given.url) ||
    /%(?![\da-f]{2})/i.test(given.url)
  ) {
    throw new SpindleError(malformed);
  }
  checkOptions("An HBase gateway", given, ["url", "user", "password"]);
  if (typeof table !== "string" || !/^([\p{L}\p{N}_]+:)?[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u.test(table)) {
    throw new SpindleError('An HBase table is named "TABLE" or "NAMESPACE:TABLE", in letters, digits and _ . -');
  }
  const url = new URL(given.url);
  const user = given.user ?? decodeURIComponent(url.username);
  const login = `${user}:${given.password ?? decodeURIComponent(url.password)}`;
  const authorization = user ? `Basic ${Buffer.from(login).toString("base64")}` : undefined;
  return { base: url.origin + url.pathname.replace(/\/+$/, ""), table, authorization };
}

export async function accessTo(context: SparkContext, address: TableAddress): Promise<TableAccess> {
  const { settings, fileSystems } = sessionOf(context).driver;
  const { trustedAuthorities } = await loadHttp();
  const isSecure = address.base.startsWith("https:");
  const ca = isSecure ? await trustedAuthorities(settings, await fileSystems.configuration()) : undefined;
  const tls = { ca, rejectUnauthorized: settings.get("spindle.hadoop.ssl.verify") };
  return { ...address, tls, timeoutMs: settings.get("spindle.hadoop.http.timeout") };
}

export interface Call {
  readonly body?: object;
  readonly headers?: Readonly<Record<string, string>>;
  /** Statuses from 300 that the caller deals with. */
  readonly allow?: readonly number[];
  readonly signal?: AbortSignal;
}

type Arriving = Awaited<ReturnType<HttpTransport["send"]>>;

/** Requests about one table. None is repeated: a scanner would skip what the lost reply held. */
export class TableClient {
  private transport: HttpTransport | undefined;
  /** By which a load balancer keeps a scanner's requests on one gateway. */
  private readonly cookies = new Map<string, string>();

  constructor(
    private readonly access: TableAccess,
    private readonly verb: "scan" | "write",
  ) {}

  static async use<R>(
    access: TableAccess,
    verb: "scan" | "write",
    work: (client: TableClient) => Promise<R>,
  ): Promise<R> {
    const client = new TableClient(access, verb);
    return work(client).finally(() => client.close());
  }

  /** `path` follows the table's name, and is already encoded. */
  async request(method: Method, path: string, call: Call = {}): Promise<Reply> {
    const reply = await this.read(await this.send(method, path, call));
    return reply.status < 300 || call.allow?.includes(reply.status) ? reply : this.refuse(reply);
  }

  /** The body of a GET that may not fit in memory. */
  async *stream(path: string, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    const reply = await this.send("GET", path, { signal });
    if (reply.status >= 300) await this.refuse(await this.read(reply));
    try {
      yield* reply.body;
    } catch (error) {
      this.fail(messageOf(error));
    }
  }

  private async send(method: Method, path: string, { body, headers, signal }: Call): Promise<Arriving> {
    const { base, table, authorization, timeoutMs } = this.access;
    const { HttpTransport } = await loadHttp();
    this.transport ??= new HttpTransport(this.access.tls);
    const reply = await this.transport
      .send({
        method,
        url: new URL(`${base}/${table}/${path}`),
        headers: {
          Accept: "application/json",
          // The gateway's optional CSRF filter wants this header, with any value.
          "X-XSRF-HEADER": "spindle",
          ...(body && { "Content-Type": "application/json" }),
          ...(authorization && { Authorization: authorization }),
          ...(this.cookies.size > 0 && { Cookie: [...this.cookies.values()].join("; ") }),
          ...headers,
        },
        body: body && JSON.stringify(body),
        timeoutMs,
        useEnvironmentProxy: false,
        signal,
      })
      .catch((error) => this.fail(messageOf(error)));
    for (const [cookie, name, value] of (reply.headers["set-cookie"] ?? "").matchAll(/^([^=;\n]+)=([^;\n]*)/gm)) {
      if (value) this.cookies.set(name, cookie);
      else this.cookies.delete(name);
    }
    return reply;
  }

  private async read(reply: Arriving): Promise<Reply> {
    return (await loadHttp()).readReply(reply).catch((error) => this.fail(messageOf(error)));
  }

  private async refuse(reply: Reply): Promise<never> {
    const { remoteException } = await loadHttp();
    if (reply.status === 403 && this.verb === "write")
      this.fail("status 403, so the gateway is read-only or the user may not write");
    if (reply.status !== 401)
      return this.fail(`status ${reply.status}, ${remoteException(reply).message.slice(0, 400)}`);
    const wantsTicket = /^Negotiate/im.test(reply.headers["www-authenticate"] ?? "");
    return this.fail(
      wantsTicket
        ? "the gateway asks for Kerberos, which this connector lacks. Reach it through a proxy that takes a password"
        : "the gateway did not accept the user and password",
    );
  }

  /** A reply that must be a JSON object with the array `field`. */
  arrayIn<T>(reply: Pick<Reply, "text">, field: string): T[] {
    try {
      const array = JSON.parse(reply.text)[field];
      if (Array.isArray(array)) return array;
    } catch {
      // Reported below.
    }
    return this.fail("the reply is not that of an HBase REST gateway. Check the URL and the port");
  }

  async families(): Promise<string[]> {
    const reply = await this.request("GET", "schema", { allow: [404] });
    if (reply.status === 404) this.fail("there is no such table");
    return this.arrayIn<{ name: string }>(reply, "ColumnSchema").map(({ name }) => name);
  }

  /** The gateway itself would answer a scan of a misspelt family with no rows. */
  checkFamily(column: string, families: readonly string[]): void {
    if (families.includes(familyOf(column))) return;
    this.fail(`it has no column family ${familyOf(column)}, only ${families.join(", ")}`);
  }

  fail(reason: string): never {
    const { table, base } = this.access;
    throw new SpindleError(`Cannot ${this.verb} the HBase table ${table} at ${base}: ${reason.replace(/\.$/, "")}.`);
  }

  close(): void {
    this.transport?.close();
  }
}
