import { readFileSync } from "node:fs";
import { checkOptions, codeOf, SpindleError } from "../../core/internal.js";

/** A URL such as `cassandra://node1,node2:9042/shop`, alone or with the credentials apart from it. */
export type Cassandra =
  | string
  | {
      url: string;
      user?: string;
      password?: string;
      /** Passed to `cassandra-driver`, such as `{ sslOptions: { cert, key } }`. Plain data. */
      driverOptions?: Record<string, unknown>;
    };

const tlsModes = ["disable", "require", "verify-ca", "verify-full"] as const;

/** Plain data, which travels to tasks. Only `describe` may show it. */
export interface Address {
  /** Names, or addresses with those of IPv6 in brackets. */
  readonly hosts: readonly string[];
  readonly port: number;
  readonly keyspace: string | undefined;
  user: string | undefined;
  password: string | undefined;
  localDataCenter?: string;
  tls?: (typeof tlsModes)[number];
  /** The certificates to trust, as PEM. */
  ca?: string;
  connectTimeoutMs: number;
  retryTimeoutMs: number;
  readonly driverOptions: Record<string, unknown> | undefined;
}

// Nothing of a URL that cannot be read is repeated, because any part of it may be the password.
const malformed =
  "The Cassandra URL is not valid. Write cassandra://HOST,HOST:PORT/KEYSPACE with one port for all hosts, " +
  "and percent-encode the user and password, or give them apart: { url, user, password }.";

function decoded(text = ""): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    throw new SpindleError(malformed);
  }
}

export function parseAddress(cassandra: Cassandra): Address {
  const given = typeof cassandra === "string" ? { url: cassandra } : cassandra;
  if (typeof given?.url !== "string") throw new SpindleError(malformed);
  checkOptions("A Cassandra cluster", given, ["url", "user", "password", "driverOptions"]);
  if (![given.user, given.password].every((text) => text === undefined || typeof text === "string")) {
    throw new SpindleError("Cassandra's user and password must be strings.");
  }
  const shape = /^cassandra:\/\/(?:([^:@/?#]*)(?::([^/?#]*))?@)?([^@/?#]+)(?:\/(\w*))?(?:\?([^#]*))?$/i;
  const [, user, password, list = "", keyspace, query] = shape.exec(given.url) ?? [];
  const points = list.split(",").map((point) => /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/i.exec(point) ?? []);
  const [port = 9042, ...otherPorts] = new Set(points.flatMap(([, , digits]) => (digits ? [Number(digits)] : [])));
  if (points.some(([, host]) => !host) || otherPorts.length > 0 || port > 65_535) throw new SpindleError(malformed);
  const address: Address = {
    hosts: points.map(([, host]) => host as string),
    port,
    keyspace: keyspace || undefined,
    user: decoded(user),
    password: decoded(password),
    connectTimeoutMs: 30_000,
    retryTimeoutMs: 120_000,
    driverOptions: given.driverOptions,
  };
  applyParameters(address, new URLSearchParams(query));
  address.tls ??= address.ca !== undefined || given.driverOptions?.sslOptions ? "verify-full" : "disable";
  return { ...address, user: given.user ?? address.user, password: given.password ?? address.password };
}

function applyParameters(address: Address, parameters: URLSearchParams): void {
  let followsPassword = false;
  for (const [name, value] of parameters) {
    const key = name.toLowerCase();
    const shown = followsPassword || !/^\w+$/.test(name) ? "A parameter" : `The parameter ${name}`;
    const refuse = (problem: string): never => {
      throw new SpindleError(`${shown} of the Cassandra URL ${problem}.`);
    };
    const milliseconds = (): number => (/^\d{1,6}$/.test(value) ? Number(value) * 1000 : refuse("must be in seconds"));
    if (key === "user") address.user = value.includes("=") ? refuse("must be followed by &") : value;
    else if (key === "password") address.password = value;
    else if (key === "localdatacenter")
      address.localDataCenter = value.includes("=") ? refuse("must be followed by &") : value;
    else if (key === "connecttimeout") address.connectTimeoutMs = milliseconds();
    else if (key === "retrytimeout") address.retryTimeoutMs = milliseconds();
    else if (key === "sslmode") {
      address.tls = tlsModes.find((mode) => mode === value) ?? refuse(`must be one of ${tlsModes.join(", ")}`);
    } else if (key === "sslrootcert") {
      try {
        address.ca = readFileSync(value, "utf8");
      } catch (error) {
        refuse(`names a file of certificates that cannot be read (${codeOf(error)})`);
      }
    } else {
      refuse(
        "is not known. Spindle reads user, password, localDataCenter, sslmode, sslrootcert, connectTimeout and " +
          "retryTimeout; give others as { url, driverOptions }",
      );
    }
    followsPassword ||= key === "password";
  }
}

/** Such as `cassandra://node1,node2:9042`. */
export function describe({ hosts, port }: Address): string {
  return `cassandra://${hosts.join(",")}:${port}`;
}
