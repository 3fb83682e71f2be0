import { loadLogins, messageOf, SpindleError, type Token } from "../../../core/internal.js";
import { notSupported } from "../../types/errors.js";
import type { Endpoint, Site } from "./connection.js";
import { fetchToken, tokenAlias } from "./login.js";

/** Gives `hive.metastore.NAME`. */
export type HiveSetting = (name: string) => string | undefined;

function endpointOf(uri: string, setting: HiveSetting, site: Site): Endpoint {
  const [, host, port = "9083"] = /^thrift:\/\/\[?([^/\]]+?)\]?(?::(\d+))?\/?$/.exec(uri.trim()) ?? [];
  if (!host)
    throw new SpindleError(`hive.metastore.uris has "${uri}", but must list addresses like thrift://host:9083.`);
  const isOn = (name: string): boolean => setting(name)?.toLowerCase() === "true";
  const [, amount = "600", unit] = /^(\d+)\s*(ms|m)?/.exec(setting("client.socket.timeout") ?? "") ?? [];
  return {
    host,
    port: Number(port),
    timeoutMs: Number(amount) * (unit === "ms" ? 1 : unit === "m" ? 60_000 : 1000),
    isFramed: isOn("thrift.framed.transport.enabled"),
    kerberos: isOn("sasl.enabled") ? { ...site, principal: setting("kerberos.principal") ?? "hive" } : undefined,
  };
}

export function endpointsOf(uris: string, setting: HiveSetting, site: Site): Endpoint[] {
  for (const name of ["use.SSL", "thrift.compact.protocol.enabled", "client.use.plain.auth"]) {
    if (setting(name)?.toLowerCase() === "true") throw notSupported(`a metastore with hive.metastore.${name}`);
  }
  return uris.split(",").map((uri) => endpointOf(uri, setting, site));
}

/** What a driver on the cluster needs for a metastore that uses Kerberos, from the first that answers. */
export async function hiveTokens(uris: string, setting: HiveSetting, site: Site): Promise<Map<string, Token>> {
  const actingFor = (await loadLogins()).proxyUser(site.settings);
  const faults: string[] = [];
  for (const endpoint of endpointsOf(uris, setting, site)) {
    try {
      return new Map([[tokenAlias, await fetchToken(endpoint, actingFor)]]);
    } catch (error) {
      faults.push(messageOf(error));
    }
  }
  throw new SpindleError(faults.join("; "));
}
