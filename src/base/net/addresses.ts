import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import { networkInterfaces } from "node:os";

export function isLoopback(address: string): boolean {
  return /^(::ffff:)?127\.|^::1$/.test(address);
}

/** This machine's IPv4 addresses, other than loopback. */
export function externalAddresses(): string[] {
  const all = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
  return all.filter(({ family, internal }) => family === "IPv4" && !internal).map(({ address }) => address);
}

/** The addresses that others may know `host` by. Debian resolves a machine's own name to 127.0.1.1, which they do not. */
export async function addressesOfHost(host: string): Promise<string[]> {
  const found = (await lookup(host, { all: true }).catch(() => [])).map(({ address }) => address);
  const isOwnName = host !== "localhost" && !isIP(host) && found.some(isLoopback);
  return isOwnName ? [...found, ...externalAddresses()] : found;
}

/**
 * Where to listen for peers that know this machine as `host`. They may resolve the name otherwise than it does itself:
 * to it, the name may mean 127.0.1.1, or first an IPv6 address. In doubt, it listens on every address.
 */
export async function bindAddressFor(host: string): Promise<string> {
  if (host === "localhost" || isIP(host)) return host;
  const found = await lookup(host, { all: true }).catch(() => []);
  const addresses = new Set(found.filter(({ family }) => family === 4).map(({ address }) => address));
  if (addresses.size === 0 && found.length > 0) return "::";
  const [only] = addresses;
  return addresses.size === 1 && !isLoopback(only) ? only : "0.0.0.0";
}
