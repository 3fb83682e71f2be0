import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import type { HadoopConfiguration } from "../../hadoop/configuration.js";
import { gatewayUrl } from "../../hadoop/gateway.js";
import { splitPath } from "../path.js";

export const defaultRpcPort = "8020";
const webPorts = { http: "9870", https: "9871" };
const hadoop2WebPorts = { http: "50070", https: "50470" };

export function hostAndPort(address: string): { host: string; port: string | undefined } {
  const [, host, port] = /^(.*?)(?::(\d+))?$/s.exec(address) ?? [];
  return { host: host.toLowerCase(), port };
}

/** What follows a setting's name for each NameNode of a nameservice: `.NAMESERVICE.ID`, or `.NAMESERVICE` without HA. */
function suffixesOf(nameservice: string, configuration: HadoopConfiguration): string[] {
  const ids = configuration.getList(`dfs.ha.namenodes.${nameservice}`);
  return ids.length > 0 ? ids.map((id) => `.${nameservice}.${id}`) : [`.${nameservice}`];
}

/** The suffix of the settings that describe the NameNode with this RPC address, if the site files are about it. */
function suffixOfRpcAddress(authority: string, configuration: HadoopConfiguration): string | undefined {
  const wanted = hostAndPort(authority);
  const isWanted = (address: string | undefined): boolean => {
    const { host, port = defaultRpcPort } = hostAndPort(address ?? "");
    return host === wanted.host && (wanted.port === undefined || port === wanted.port);
  };
  const suffix = [
    ...configuration.getList("dfs.nameservices").flatMap((each) => suffixesOf(each, configuration)),
    "",
  ].find((each) => isWanted(configuration.get(`dfs.namenode.rpc-address${each}`)));
  const defaultFs = splitPath(configuration.get("fs.defaultFS") ?? "").authority;
  return suffix ?? (defaultFs === "" || isWanted(defaultFs) ? "" : undefined);
}

/** `http(s)://host:port` of each NameNode that may serve the file system at `root`. */
export function nameNodeOrigins(
  root: string,
  configuration: HadoopConfiguration,
  defaultWebPorts = webPorts,
): string[] {
  const { scheme, authority } = splitPath(root);
  const httpsOnly = configuration.get("dfs.http.policy")?.toUpperCase() === "HTTPS_ONLY";
  const protocol = scheme === "swebhdfs" || (scheme === "hdfs" && httpsOnly) ? "https" : "http";
  const origin = (address: string, rpcAddress: string | undefined): string => {
    const { host, port = defaultWebPorts[protocol] } = hostAndPort(address);
    const reachable = ["", "0.0.0.0", "[::]"].includes(host) ? hostAndPort(rpcAddress ?? "").host : host;
    const text = `${protocol}://${reachable}:${port}`;
    if (URL.canParse(text) && !/[@?#\\]/.test(text)) return new URL(text).origin;
    throw new SpindleError(`${root} has no valid NameNode address. Check it, and dfs.namenode.${protocol}-address.`);
  };
  const webAddress = (suffix: string): string =>
    configuration.get(`dfs.namenode.${protocol}-address${suffix}`) ??
    configuration.get(`dfs.namenode.${protocol}-address`) ??
    "";

  if (configuration.getList("dfs.nameservices").includes(authority)) {
    return suffixesOf(authority, configuration).map((suffix) =>
      origin(webAddress(suffix), configuration.get(`dfs.namenode.rpc-address${suffix}`)),
    );
  }
  if (scheme !== "hdfs") return [origin(authority, undefined)];
  const suffix = suffixOfRpcAddress(authority, configuration);
  return [origin(suffix === undefined ? "" : webAddress(suffix), authority)];
}

/** Hadoop can lay a mount table over `hdfs://` itself. Going past it would reach other files than Java's clients do. */
function checkNotOverloaded(root: string, configuration: HadoopConfiguration): void {
  const { scheme, authority } = splitPath(root);
  const { host } = hostAndPort(authority);
  const links = `fs.viewfs.mounttable.${host}.link`.toLowerCase();
  const isView = /\.View\w+$/.test(configuration.get(`fs.${scheme}.impl`) ?? "");
  if (!isView || !configuration.names().some((name) => name.toLowerCase().startsWith(links))) return;
  throw new SpindleError(
    `Spindle does not support a mount table on ${scheme}:// (fs.${scheme}.impl). Write viewfs://${host}/ for ${root}, and pass --conf spark.hadoop.fs.${scheme}.impl= with no value.`,
  );
}

/** The URLs that a path is appended to. The gateway serves the default file system, or any if that is not HDFS. */
export function webHdfsUrls(root: string, settings: Settings, configuration: HadoopConfiguration): string[] {
  const gateway = gatewayUrl(settings, "webhdfs");
  const defaultFs = splitPath(configuration.get("fs.defaultFS") ?? "").authority;
  if (gateway && (defaultFs === "" || defaultFs === splitPath(root).authority)) return [gateway];
  return directUrls(root, configuration);
}

/** The same, past any gateway. */
export function directUrls(root: string, configuration: HadoopConfiguration): string[] {
  checkNotOverloaded(root, configuration);
  const origins = [webPorts, hadoop2WebPorts].flatMap((ports) => nameNodeOrigins(root, configuration, ports));
  return [...new Set(origins)].map((origin) => `${origin}/webhdfs/v1`);
}
