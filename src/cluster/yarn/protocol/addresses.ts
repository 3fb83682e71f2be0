import { SpindleError } from "../../../base/util/errors.js";
import type { HadoopConfiguration } from "../../../io/hadoop/configuration.js";
import type { Address } from "../../../io/hadoop/ipc/connection.js";

const prefix = "yarn.resourcemanager";
const anyHost = "0.0.0.0";

function parseAddress(text: string, defaultPort: number): Address {
  const match = /^(?:\[(.+)\]|([^:/\s]+))(?::(\d{1,5}))?$/.exec(text);
  if (!match) throw new SpindleError(`"${text}" in YARN's site files is not an address of the form HOST:PORT.`);
  return { host: match[1] ?? match[2], port: match[3] ? Number(match[3]) : defaultPort };
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** One address for each ResourceManager. Empty when the site files name none. */
function serviceAddresses(configuration: HadoopConfiguration, service: string, defaultPort: number): Address[] {
  const ids = configuration.getBoolean(`${prefix}.ha.enabled`, false)
    ? configuration.getList(`${prefix}.ha.rm-ids`)
    : [];
  return (ids.length > 0 ? ids.map((id) => `.${id}`) : [""]).flatMap((suffix) => {
    const given = (name: string): Address | undefined => {
      const text = configuration.get(`${prefix}.${name}${suffix}`)?.replace(`\${${prefix}.hostname}`, anyHost);
      return text ? parseAddress(text, defaultPort) : undefined;
    };
    // An address that a daemon binds to may not say where the daemon is.
    const candidates = [service, "hostname", "address", "webapp.address", "webapp.https.address"].map(given);
    const hosts = candidates.flatMap((address) => (address ? [address.host] : []));
    if (hosts.length === 0) return [];
    return [{ host: hosts.find((host) => host !== anyHost) ?? "localhost", port: candidates[0]?.port ?? defaultPort }];
  });
}

export function schedulerAddresses(configuration: HadoopConfiguration): Address[] {
  return serviceAddresses(configuration, "scheduler.address", 8030);
}

/** Where clients submit and ask over Hadoop IPC. */
export function clientAddresses(configuration: HadoopConfiguration): Address[] {
  return serviceAddresses(configuration, "address", 8032);
}

/** May hold `_HOST`. */
export function resourceManagerPrincipal(configuration: HadoopConfiguration): string {
  const principal = configuration.get(`${prefix}.principal`);
  if (principal) return principal;
  throw new SpindleError(`The cluster uses Kerberos, but yarn-site.xml does not set ${prefix}.principal.`);
}

export function webScheme(configuration: HadoopConfiguration): "http" | "https" {
  return configuration.get("yarn.http.policy")?.toUpperCase() === "HTTPS_ONLY" ? "https" : "http";
}

function webAddresses(configuration: HadoopConfiguration): Address[] {
  return webScheme(configuration) === "https"
    ? serviceAddresses(configuration, "webapp.https.address", 8090)
    : serviceAddresses(configuration, "webapp.address", 8088);
}

export function webOrigins(configuration: HadoopConfiguration): string[] {
  return webAddresses(configuration).map((address) => `${webScheme(configuration)}://${formatAddress(address)}`);
}

/** Where YARN's proxy serves an application's pages, and the hosts that the proxy's requests come from. */
export function webProxy(
  configuration: HadoopConfiguration,
  applicationId: string,
): { url: string; hosts: string[] } | undefined {
  const separate = configuration.get("yarn.web-proxy.address");
  const proxies = separate ? [parseAddress(separate, 9099)] : webAddresses(configuration);
  if (proxies.length === 0) return undefined;
  const url = `${webScheme(configuration)}://${formatAddress(proxies[0])}/proxy/${applicationId}`;
  return { url, hosts: [...new Set(proxies.map(({ host }) => host))] };
}

/** How long Hadoop's own clients wait for a ResourceManager that has gone away. */
export function outagePatienceMs(configuration: HadoopConfiguration): number {
  return patienceMs(configuration, `${prefix}.connect.max-wait.ms`, 15 * 60_000);
}

/** The same for a NodeManager. */
export function nodePatienceMs(configuration: HadoopConfiguration): number {
  return patienceMs(configuration, "yarn.client.nodemanager-connect.max-wait-ms", 3 * 60_000);
}

function patienceMs(configuration: HadoopConfiguration, name: string, defaultMs: number): number {
  const ms = Number(configuration.get(name) ?? Number.NaN);
  if (Number.isNaN(ms)) return defaultMs;
  return ms < 0 ? Number.POSITIVE_INFINITY : ms;
}
