import { readFileSync } from "node:fs";
import { SpindleError } from "../../../base/util/errors.js";
import { bytes, decoder, message, optional, repeated, required, string } from "./protobuf.js";

export interface Token {
  readonly identifier: Buffer;
  readonly password: Buffer;
  readonly kind: string;
  readonly service: string;
}

/** What YARN hands a container in a file that only its user can read. Both maps go by alias. */
export interface Credentials {
  readonly tokens: ReadonlyMap<string, Token>;
  readonly secrets: ReadonlyMap<string, Buffer>;
}

export const tokenMessage = message({
  identifier: required(1, bytes),
  password: required(2, bytes),
  kind: required(3, string),
  service: required(4, string),
});
const entryMessage = message({
  alias: required(1, string),
  token: optional(2, tokenMessage),
  secret: optional(3, bytes),
});
const credentialsMessage = message({ tokens: repeated(1, entryMessage), secrets: repeated(2, entryMessage) });

const magic = "HDTS";

/** Hadoop's own variable-length integer, for numbers that are not negative. */
function vint(value: number): Buffer {
  if (value < 128) return Buffer.from([value]);
  const length = Math.ceil((32 - Math.clz32(value)) / 8);
  const encoded = Buffer.alloc(1 + length);
  encoded.writeInt8(-112 - length);
  encoded.writeUIntBE(value, 1, length);
  return encoded;
}

function item(value: string | Buffer): Buffer {
  const content = Buffer.from(value);
  return Buffer.concat([vint(content.length), content]);
}

function encodeToken(token: Token): Buffer {
  return Buffer.concat([token.identifier, token.password, token.kind, token.service].map(item));
}

class WritableReader {
  private position = 0;

  constructor(private readonly data: Buffer) {}

  count(): number {
    const first = this.take(1).readInt8();
    if (first >= 0) return first;
    if (first > -113 || first < -116) throw new SpindleError("Hadoop credentials hold a length that is not valid.");
    return this.take(-112 - first).readUIntBE(0, -112 - first);
  }

  item(): Buffer {
    return this.take(this.count());
  }

  token(): Token {
    return { identifier: this.item(), password: this.item(), kind: String(this.item()), service: String(this.item()) };
  }

  map<T>(readValue: () => T): Map<string, T> {
    const entries = new Map<string, T>();
    for (let left = this.count(); left > 0; left--) entries.set(String(this.item()), readValue());
    return entries;
  }

  private take(length: number): Buffer {
    this.position += length;
    if (this.position > this.data.length) throw new SpindleError("Hadoop credentials are cut short.");
    return this.data.subarray(this.position - length, this.position);
  }
}

/** The form in which WebHDFS and the ResourceManager's REST API carry a token. */
export function tokenToUrlString(token: Token): string {
  return encodeToken(token).toString("base64url");
}

export function tokenFromUrlString(text: string): Token {
  return new WritableReader(Buffer.from(text, "base64url")).token();
}

export function encodeCredentials({ tokens, secrets }: Credentials): Buffer {
  return Buffer.concat([
    Buffer.from(`${magic}\0`),
    vint(tokens.size),
    ...[...tokens].flatMap(([alias, token]) => [item(alias), encodeToken(token)]),
    vint(secrets.size),
    ...[...secrets].flatMap(([alias, secret]) => [item(alias), item(secret)]),
  ]);
}

/** Reads both of Hadoop's formats. */
export function decodeCredentials(data: Buffer): Credentials {
  const format = data.toString("latin1", 0, magic.length) === magic ? data[magic.length] : undefined;
  const body = data.subarray(magic.length + 1);
  if (format === 0) {
    const reader = new WritableReader(body);
    return { tokens: reader.map(() => reader.token()), secrets: reader.map(() => reader.item()) };
  }
  if (format !== 1) throw new SpindleError("This is not a file of Hadoop credentials.");
  const { tokens, secrets } = decoder(body)(credentialsMessage);
  return {
    tokens: new Map(tokens.flatMap(({ alias, token }) => (token ? [[alias, token]] : []))),
    secrets: new Map(secrets.flatMap(({ alias, secret }) => (secret ? [[alias, secret]] : []))),
  };
}

/** The credentials of the container that this process runs in. Empty outside one. */
export function containerCredentials(): Credentials {
  const file = process.env.HADOOP_TOKEN_FILE_LOCATION;
  return file ? decodeCredentials(readFileSync(file)) : { tokens: new Map(), secrets: new Map() };
}
