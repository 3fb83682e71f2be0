import { SpindleError } from "../../base/util/errors.js";
import { hasOnlyTokens } from "./gateway.js";
import type { HadoopHttp, HttpRequest } from "./http.js";
import { AuthenticationError, ConnectionError, remoteException } from "./http-errors.js";
import { containerCredentials, type Token, tokenFromUrlString, tokenToUrlString } from "./ipc/credentials.js";

/** A file's own key, encrypted with the key of its zone. */
export interface SealedKey {
  readonly key: Buffer;
  readonly iv: Buffer;
  readonly zoneKey: string;
  readonly zoneKeyVersion: string;
}

const timeoutMs = 15_000;

/** Hadoop's Key Management Server, which holds the keys of encryption zones. */
export class Kms {
  private readonly bases: string[];

  /** `uri` is such as `kms://https@one;two:9600/kms`. It is also the alias and the service of its tokens. */
  constructor(
    readonly uri: string,
    private readonly http: HadoopHttp,
  ) {
    const [, protocol, hosts, port = "", path = ""] = /^kms:\/\/(https?)@([^:/]+)(:\d+)?(\/.*?)?\/*$/.exec(uri) ?? [];
    if (!protocol) throw new SpindleError(`The key provider "${uri}" is not of the form kms://https@HOST:PORT/kms.`);
    this.bases = hosts.split(";").map((host) => `${protocol}://${host}${port}${path}/v1/`);
  }

  async delegationToken(renewer: string): Promise<Token> {
    const query = { op: "GETDELEGATIONTOKEN", renewer };
    const reply = await this.call<{ Token: { urlString: string } }>("", { method: "GET", query });
    return { ...tokenFromUrlString(reply.Token.urlString), service: this.uri };
  }

  async unseal({ key, iv, zoneKey, zoneKeyVersion }: SealedKey): Promise<Buffer> {
    const token = hasOnlyTokens() ? containerCredentials().tokens.get(this.uri) : undefined;
    const { material } = await this.call<{ material: string }>(
      `keyversion/${encodeURIComponent(zoneKeyVersion)}/_eek`,
      {
        method: "POST",
        query: { eek_op: "decrypt" },
        anonymous: token !== undefined,
        headers: {
          "Content-Type": "application/json",
          ...(token && { "X-Hadoop-Delegation-Token": tokenToUrlString(token) }),
        },
        body: JSON.stringify({ name: zoneKey, iv: iv.toString("base64"), material: key.toString("base64") }),
      },
    );
    return Buffer.from(material, "base64");
  }

  /** Asks each server in turn, until one answers. */
  private async call<T>(path: string, request: Omit<HttpRequest, "url">): Promise<T> {
    let failure: unknown;
    for (const base of this.bases) {
      try {
        const reply = await this.http.request({ ...request, url: base + path, timeoutMs });
        if (reply.status === 200) return JSON.parse(reply.text);
        const message = `The KMS at ${new URL(base).origin} refused: ${remoteException(reply).message}`;
        if (reply.status === 403) throw new AuthenticationError(message);
        failure = new SpindleError(message);
      } catch (error) {
        if (!(error instanceof ConnectionError)) throw error;
        failure = error;
      }
    }
    throw failure;
  }
}
