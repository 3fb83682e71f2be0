import { lookup } from "node:dns/promises";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import type { HadoopConfiguration } from "../../hadoop/configuration.js";
import {
  containerCredentials,
  type Token,
  tokenFromUrlString,
  tokenToUrlString,
} from "../../hadoop/ipc/credentials.js";
import { schemeOf, splitPath } from "../path.js";
import { defaultRpcPort, hostAndPort, nameNodeOrigins } from "./addresses.js";
import type { NameNodes } from "./name-nodes.js";

/** What Hadoop's Java clients, and so the NodeManagers and the ResourceManager, call a token for each scheme. */
const kinds = new Map([
  ["hdfs", "HDFS_DELEGATION_TOKEN"],
  ["webhdfs", "WEBHDFS delegation"],
  ["swebhdfs", "SWEBHDFS delegation"],
]);

/**
 * The token, as WebHDFS takes it, that this container was given for the NameNodes behind `root`. Each token's alias is
 * the root that it was obtained for.
 */
export function containerDelegation(root: string, configuration: HadoopConfiguration): string | undefined {
  if (!configuration.usesKerberos) return undefined;
  const origins = nameNodeOrigins(root, configuration);
  for (const [alias, token] of containerCredentials().tokens) {
    const isForHdfs = kinds.has(schemeOf(alias) ?? "");
    if (isForHdfs && nameNodeOrigins(alias, configuration).some((origin) => origins.includes(origin))) {
      return tokenToUrlString(token);
    }
  }
  return undefined;
}

/** Java finds a token by this text, and the ResourceManager renews the token at the address in it. */
async function serviceOf(root: string, configuration: HadoopConfiguration): Promise<string> {
  const { scheme, authority } = splitPath(root);
  if (configuration.getList("dfs.nameservices").includes(authority)) return `ha-${scheme}:${authority}`;
  const { host, port } = hostAndPort(authority);
  const usualPort = scheme === "hdfs" ? defaultRpcPort : new URL(nameNodeOrigins(root, configuration)[0]).port;
  if (!configuration.getBoolean("hadoop.security.token.service.use_ip", true)) return `${host}:${port ?? usualPort}`;
  const { address } = await lookup(host, { family: 4 }).catch(() => {
    throw new SpindleError(`The delegation token for ${root} must name its address, but ${host} is not known here.`);
  });
  return `${address}:${port ?? usualPort}`;
}

async function askForToken(root: string, renewer: string, nameNodes: NameNodes): Promise<Token> {
  const reply = await nameNodes.call<{ Token: { urlString: string } | null }>("GET", root, {
    op: "GETDELEGATIONTOKEN",
    renewer,
  });
  if (!reply.Token) throw new SpindleError(`${root} gives no delegation tokens. Is it secured with Kerberos?`);
  return tokenFromUrlString(reply.Token.urlString);
}

/**
 * Asks the NameNode, as the holder of a Kerberos ticket, for a token that the principal `renewer` may renew.
 * `pastGateway` is given if `nameNodes` is a gateway.
 */
export async function obtainToken(
  root: string,
  renewer: string,
  nameNodes: NameNodes,
  configuration: HadoopConfiguration,
  pastGateway?: () => NameNodes,
): Promise<Token> {
  let token = await askForToken(root, renewer, nameNodes);
  // A NameNode puts its address in a token. One with none is HttpFS's own, which HDFS does not accept.
  if (pastGateway && token.service === "") {
    token = await askForToken(root, renewer, pastGateway()).catch((error) => {
      throw new SpindleError(
        `The application needs a delegation token from the NameNode itself, since HttpFS gives none that HDFS accepts. ${messageOf(error)}`,
      );
    });
  }
  return { ...token, kind: kinds.get(schemeOf(root) ?? "") ?? "", service: await serviceOf(root, configuration) };
}
