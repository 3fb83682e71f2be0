import { checkOptions, SpindleError } from "../../core/internal.js";

/** A database's URL, alone or with the credentials apart from it. */
export type Database =
  | string
  | {
      url: string;
      user?: string;
      password?: string;
      /** Passed to `mysql2` or `pg`, such as `{ ssl: { ca } }`. Plain data. */
      driverOptions?: Record<string, unknown>;
    };

export type Tls = "disable" | "prefer" | "require" | "verify-ca" | "verify-full";

/** Plain data, which travels to tasks. Only `describe` may show it. */
export interface Address {
  readonly product: "mysql" | "postgresql";
  readonly host: string;
  readonly port: number;
  readonly database: string | undefined;
  user: string | undefined;
  password: string | undefined;
  tls: Tls;
  schema?: string;
  /** The session's zone, or `server` for the one that any other client gets. */
  timeZone: string;
  connectTimeoutMs: number;
  readonly driverOptions: Record<string, unknown> | undefined;
}

const tlsModes = new Map<string, Tls>([
  ["disable", "disable"],
  ["disabled", "disable"],
  ["allow", "prefer"],
  ["prefer", "prefer"],
  ["preferred", "prefer"],
  ["require", "require"],
  ["required", "require"],
  ["trust", "require"],
  ["verify-ca", "verify-ca"],
  ["verify-full", "verify-full"],
  ["verify-identity", "verify-full"],
]);

/** Common in JDBC URLs, and about things that Spindle always does one way. */
const needless = new RegExp(
  "^(useUnicode|characterEncoding|serverTimezone|connectionTimeZone|useLegacyDatetimeCode|rewriteBatchedStatements|" +
    "reWriteBatchedInserts|useServerPrepStmts|cachePrepStmts|useCursorFetch|defaultFetchSize|defaultRowFetchSize|" +
    "autoReconnect|allowPublicKeyRetrieval|zeroDateTimeBehavior|tinyInt1isBit|stringtype|ApplicationName|tcpKeepAlive)$",
  "i",
);

// Nothing of a URL that cannot be read is repeated, because any part of it may be the password.
const malformed =
  "The database URL is not valid. Write jdbc:mysql://HOST:PORT/DATABASE or jdbc:postgresql://HOST:PORT/DATABASE, " +
  "and percent-encode the user and password, or give them apart: { url, user, password }.";

function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    throw new SpindleError(malformed);
  }
}

export function parseAddress(database: Database): Address {
  const given = typeof database === "string" ? { url: database } : database;
  if (typeof given?.url !== "string") throw new SpindleError(malformed);
  checkOptions("A database", given, ["url", "user", "password", "driverOptions"]);
  if (![given.user, given.password].every((text) => text === undefined || typeof text === "string")) {
    throw new SpindleError("A database's user and password must be strings.");
  }
  const text = given.url.replace(/^jdbc:/i, "");
  if (!/^(mysql|mariadb|postgres|postgresql):\/\/[^#]*$/i.test(text) || !URL.canParse(text)) {
    throw new SpindleError(malformed);
  }
  const url = new URL(text);
  // A password behind the wrong separator would become part of a name, which errors show.
  const isMisplaced = /[@=]/.test(url.pathname + url.hostname) || url.searchParams.get("user")?.includes("=");
  if (url.hostname === "" || isMisplaced) throw new SpindleError(malformed);
  const product = url.protocol.startsWith("p") ? "postgresql" : "mysql";
  const address: Address = {
    product,
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port || (product === "mysql" ? 3306 : 5432)),
    database: decoded(url.pathname.slice(1)),
    user: decoded(url.username),
    password: decoded(url.password),
    tls: "prefer",
    timeZone: "UTC",
    connectTimeoutMs: 30_000,
    driverOptions: given.driverOptions,
  };
  applyParameters(address, url.searchParams);
  return { ...address, user: given.user ?? address.user, password: given.password ?? address.password };
}

function applyParameters(address: Address, parameters: URLSearchParams): void {
  const flags = new Map<string, boolean>();
  let tls: Tls | undefined;
  let followsPassword = false;
  for (const [name, value] of parameters) {
    const key = name.toLowerCase();
    const shown = followsPassword || !/^\w+$/.test(name) ? "A parameter" : `The parameter ${name}`;
    const refuse = (problem: string): never => {
      throw new SpindleError(`${shown} of the database URL ${problem}.`);
    };
    if (key === "user") address.user = value;
    else if (key === "password") address.password = value;
    else if (key === "currentschema" && address.product === "postgresql") address.schema = value;
    else if (key === "sessiontimezone") {
      // An offset's + in a URL is read as a space.
      const zone = value.replace(/^ /, "+");
      if (!/^[\w/+:-]+$/.test(zone)) refuse("must be server, or a zone such as America/New_York");
      if (/^[+-]/.test(zone) && address.product === "postgresql")
        refuse("must be a zone's name, since PostgreSQL turns an offset's sign around");
      address.timeZone = /^server$/i.test(zone) ? "server" : /^utc$/i.test(zone) ? "UTC" : zone;
    } else if (key === "sslmode") {
      tls = tlsModes.get(value.toLowerCase().replace("_", "-"));
      if (!tls) refuse("must be disable, prefer, require, verify-ca or verify-full");
    } else if (["ssl", "usessl", "requiressl", "verifyservercertificate"].includes(key)) {
      if (!/^(true|false|)$/i.test(value)) refuse("must be true or false");
      flags.set(key, value.toLowerCase() !== "false");
    } else if (key === "connecttimeout") {
      if (!/^\d+$/.test(value)) refuse("must be a whole number");
      // The two JDBC drivers differ in their unit.
      address.connectTimeoutMs = Number(value) * (address.product === "mysql" ? 1 : 1000);
    } else if (!needless.test(name)) {
      refuse(
        "is not known. Spindle reads user, password, sslmode, connectTimeout, currentSchema and sessionTimeZone; " +
          "give others as { url, driverOptions }",
      );
    }
    followsPassword ||= key === "password";
  }
  address.tls = tls ?? tlsOfFlags(flags);
}

function tlsOfFlags(flags: ReadonlyMap<string, boolean>): Tls {
  if (flags.get("ssl")) return "verify-full";
  if (flags.get("ssl") === false || flags.get("usessl") === false) return "disable";
  if (flags.get("verifyservercertificate")) return "verify-ca";
  return flags.get("usessl") || flags.get("requiressl") ? "require" : "prefer";
}

/** Such as `mysql://db.example:3306/shop`. */
export function describe({ product, host, port, database }: Address): string {
  return `${product}://${host.includes(":") ? `[${host}]` : host}:${port}/${database ?? ""}`;
}
