import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { isIPv6 } from "node:net";
import { hostname } from "node:os";
import type { Settings } from "../../base/conf/settings.js";
import { bindAddressFor, externalAddresses, isLoopback } from "../../base/net/addresses.js";

/** The address from which this machine reaches `url`, and so the likeliest that the cluster can reach. Sends nothing. */
export async function ownAddressToward(url: URL): Promise<string> {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const peer = await lookup(host, 4).catch(() => lookup(host));
  const socket = createSocket(peer.family === 6 ? "udp6" : "udp4");
  try {
    socket.connect(Number(url.port) || (url.protocol === "https:" ? 443 : 80), peer.address);
    await once(socket, "connect");
    return socket.address().address;
  } finally {
    socket.close();
  }
}

/** Enough to find one that is another machine. */
const workersToTry = 5;

/**
 * A manager that is reached over loopback may be at the far end of a tunnel, or have the name of this machine, which
 * Debian resolves to 127.0.1.1. Loopback will do only if all workers are reached that way too.
 */
async function addressForCluster(manager: URL, workers: () => Promise<string[]>): Promise<string> {
  const own = await ownAddressToward(manager);
  if (!isLoopback(own)) return own;
  const hosts = [...new Set(await workers().catch(() => []))].slice(0, workersToTry);
  const toward = async (host: string): Promise<string> =>
    ownAddressToward(new URL(`http://${isIPv6(host) ? `[${host}]` : host}`));
  const found = await Promise.all(hosts.map((host) => toward(host).catch(() => externalAddresses()[0] ?? own)));
  return found.find((address) => !isLoopback(address)) ?? own;
}

/** `ClusterBackend.driverHost` for a client-mode driver whose cluster manager is at `manager`. `workers` lists hosts. */
export async function clientDriverHost(
  settings: Settings,
  manager: URL,
  workers: () => Promise<string[]> = async () => [],
): Promise<{ bind: string; advertise: string }> {
  const advertise =
    settings.get("spark.driver.host") ?? (await addressForCluster(manager, workers).catch(() => hostname()));
  return { bind: settings.get("spark.driver.bindAddress") ?? (await bindAddressFor(advertise)), advertise };
}
