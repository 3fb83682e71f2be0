import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { hostname } from "node:os";
import type { Settings } from "../../base/conf/settings.js";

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

/** `ClusterBackend.driverHost` for a client-mode driver whose cluster manager is at `manager`. */
export async function clientDriverHost(settings: Settings, manager: URL): Promise<{ bind: string; advertise: string }> {
  const advertise = settings.get("spark.driver.host") ?? (await ownAddressToward(manager).catch(() => hostname()));
  return { bind: settings.get("spark.driver.bindAddress") ?? advertise, advertise };
}
