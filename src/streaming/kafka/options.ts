import { readFileSync } from "node:fs";
import { locateOptionalPackage, nearest, SpindleError, showValue } from "../../core/internal.js";

/** Spark's options for Kafka, under its names: `kafka.bootstrap.servers`, `subscribe`, `startingOffsets` and so on. */
export type KafkaOptions = Readonly<Record<string, string | number | boolean>>;

/** How to reach a cluster. Plain data, which holds secrets and so is never printed. */
export interface Brokers {
  readonly packageFile: string;
  readonly bootstrap: readonly { readonly host: string; readonly port: number }[];
  readonly clientId: string;
  readonly timeoutMs: number;
  readonly readsCommitted: boolean;
  readonly tls?: {
    readonly ca?: string;
    readonly cert?: string;
    readonly key?: string;
    readonly pfx?: string;
    readonly passphrase?: string;
    readonly checksName: boolean;
  };
  readonly sasl?: { readonly mechanism: string; readonly username: string; readonly password: string };
}

const connectionOptions = [
  "bootstrap.servers",
  "client.id",
  "default.api.timeout.ms",
  "isolation.level",
  "security.protocol",
  "sasl.mechanism",
  "sasl.jaas.config",
  "ssl.endpoint.identification.algorithm",
  "ssl.key.password",
  ...["type", "location", "certificates"].map((name) => `ssl.truststore.${name}`),
  ...["type", "location", "password", "certificate.chain", "key"].map((name) => `ssl.keystore.${name}`),
].map((name) => `kafka.${name}`);

/** They tune Java's client, and change no result. */
const tuning =
  /^(kafka\.(group\.id|acks|retries|linger\.ms|batch\.size|buffer\.memory|max\.(poll|partition|request)\.|fetch\.|(request|session)\.timeout)|kafkaconsumer\.|fetchoffset\.|groupidprefix$)/;

export class OptionReader {
  private readonly values: Map<string, string>;

  constructor(given: Readonly<Record<string, unknown>>, own: readonly string[]) {
    const known = [...connectionOptions, ...own];
    for (const name of Object.keys(given)) {
      if (known.some((each) => each.toLowerCase() === name.toLowerCase()) || tuning.test(name.toLowerCase())) continue;
      const guess = nearest(name, known);
      throw new SpindleError(
        `Kafka has no option ${name} here.${guess ? ` Did you mean ${guess}?` : ` The options are ${known.join(", ")}.`}`,
      );
    }
    this.values = new Map(Object.entries(given).map(([name, value]) => [name.toLowerCase(), String(value)]));
  }

  text(name: string): string | undefined {
    return this.values.get(name.toLowerCase());
  }

  count(name: string): number | undefined {
    const text = this.text(name);
    if (text === undefined || /^[1-9]\d*$/.test(text)) return text === undefined ? undefined : Number(text);
    throw new SpindleError(`The option ${name} must be a whole number above 0, not ${showValue(text)}.`);
  }

  /** The first choice is the default. */
  choice<C extends string>(name: string, choices: readonly C[]): C {
    const text = this.text(name) ?? choices[0];
    const chosen = choices.find((each) => each.toLowerCase() === text.toLowerCase());
    if (chosen) return chosen;
    throw new SpindleError(`The option ${name} must be ${choices.join(" or ")}, not ${showValue(text)}.`);
  }

  brokers(): Brokers {
    const servers = this.text("kafka.bootstrap.servers");
    if (!servers)
      throw new SpindleError('Kafka needs the option kafka.bootstrap.servers, such as "broker1:9092,broker2:9092".');
    const protocol = this.choice("kafka.security.protocol", ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"]);
    return {
      packageFile: locateOptionalPackage("@platformatic/kafka", "Kafka"),
      bootstrap: servers.split(",").map(addressOf),
      clientId: this.text("kafka.client.id") ?? "spindle",
      timeoutMs: this.count("kafka.default.api.timeout.ms") ?? 120_000,
      readsCommitted: this.choice("kafka.isolation.level", ["read_committed", "read_uncommitted"]) === "read_committed",
      tls: protocol.endsWith("SSL") ? this.tls() : undefined,
      sasl: protocol.startsWith("SASL") ? this.sasl() : undefined,
    };
  }

  private file(name: string): Buffer | undefined {
    const path = this.text(name);
    return path === undefined ? undefined : readFileSync(path);
  }

  private pem(name: string): string | undefined {
    const text = this.file(name)?.toString();
    if (text === undefined || text.includes("-----BEGIN")) return text;
    throw new SpindleError(
      `${name} must be a PEM file. To get one from a Java store: keytool -list -rfc -keystore FILE`,
    );
  }

  private tls(): Brokers["tls"] {
    const isPkcs12 = this.choice("kafka.ssl.keystore.type", ["PEM", "PKCS12"]) === "PKCS12";
    const own = isPkcs12 ? undefined : this.pem("kafka.ssl.keystore.location");
    return {
      ca: this.text("kafka.ssl.truststore.certificates") ?? this.pem("kafka.ssl.truststore.location"),
      cert: this.text("kafka.ssl.keystore.certificate.chain") ?? own,
      key: this.text("kafka.ssl.keystore.key") ?? own,
      pfx: isPkcs12 ? this.file("kafka.ssl.keystore.location")?.toString("base64") : undefined,
      passphrase: this.text("kafka.ssl.key.password") ?? this.text("kafka.ssl.keystore.password"),
      checksName: this.text("kafka.ssl.endpoint.identification.algorithm") !== "",
    };
  }

  private sasl(): Brokers["sasl"] {
    const login = this.text("kafka.sasl.jaas.config") ?? "";
    const [username, password] = ["username", "password"].map((name) => {
      const value = new RegExp(`\\b${name}\\s*=\\s*(["'])((?:\\\\.|(?!\\1)[^\\\\])*)\\1`).exec(login)?.[2];
      if (value === undefined)
        throw new SpindleError(`SASL needs the option kafka.sasl.jaas.config, with username="…" password="…" in it.`);
      return value.replace(/\\(.)/g, "$1");
    });
    return {
      mechanism: this.choice("kafka.sasl.mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]),
      username,
      password,
    };
  }
}

function addressOf(server: string): { host: string; port: number } {
  const [, host, port] = /^\s*(?:\w+:\/\/)?\[?([^\s\]]+?)\]?:(\d+)\s*$/.exec(server) ?? [];
  if (!host) throw new SpindleError(`kafka.bootstrap.servers needs HOST:PORT, not ${showValue(server)}.`);
  return { host, port: Number(port) };
}

export function describeBrokers({ bootstrap }: Brokers): string {
  return bootstrap.map(({ host, port }) => `${host}:${port}`).join(",");
}
