import { type Settings, SpindleError } from "../../../core/internal.js";
import { notSupported } from "../../types/errors.js";
import type { Folders } from "../folders.js";
import type { Metastore } from "../metastore.js";
import { MetastoreClient } from "./client.js";
import type { Endpoint } from "./connection.js";
import { HiveMetastore } from "./metastore.js";

/** Gives `hive.metastore.NAME`. */
export type HiveSetting = (name: string) => string | undefined;

function endpointOf(uri: string, setting: HiveSetting, settings: Settings): Endpoint {
  const [, host, port = "9083"] = /^thrift:\/\/\[?([^/\]]+?)\]?(?::(\d+))?\/?$/.exec(uri.trim()) ?? [];
  if (!host)
    throw new SpindleError(`hive.metastore.uris has "${uri}", but must list addresses like thrift://host:9083.`);
  const isOn = (name: string): boolean => setting(name)?.toLowerCase() === "true";
  const [, amount = "600", unit] = /^(\d+)\s*(ms|m)?/.exec(setting("client.socket.timeout") ?? "") ?? [];
  const [service, serviceHost = "_HOST"] = (setting("kerberos.principal") ?? "hive").split("@")[0].split("/");
  return {
    host,
    port: Number(port),
    timeoutMs: Number(amount) * (unit === "ms" ? 1 : unit === "m" ? 60_000 : 1000),
    isFramed: isOn("thrift.framed.transport.enabled"),
    kerberos: isOn("sasl.enabled")
      ? { service: `${service}@${serviceHost.replace("_HOST", host.toLowerCase())}`, settings }
      : undefined,
  };
}

export function openHive(
  uris: string,
  setting: HiveSetting,
  settings: Settings,
  user: string,
  folders: Folders,
): Metastore {
  for (const name of ["use.SSL", "thrift.compact.protocol.enabled", "client.use.plain.auth"]) {
    if (setting(name)?.toLowerCase() === "true") throw notSupported(`a metastore with hive.metastore.${name}`);
  }
  const endpoints = uris.split(",").map((uri) => endpointOf(uri, setting, settings));
  return new HiveMetastore(new MetastoreClient(endpoints, user), folders);
}
