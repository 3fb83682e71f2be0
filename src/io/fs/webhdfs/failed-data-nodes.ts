import { addressesOfHost } from "../../../base/net/addresses.js";

const avoidedMs = 120_000;

/**
 * The DataNodes of one file system that have lately not answered. The NameNode takes ten minutes to call one dead, and
 * until then sends to it every client that does not exclude it, above all those on the same host.
 */
export class FailedDataNodes {
  private readonly byHost = new Map<string, { addresses: Promise<string[]>; until: number }>();

  add(host: string): void {
    this.byHost.set(host, { addresses: addressesOfHost(host), until: performance.now() + avoidedMs });
  }

  clear(): void {
    this.byHost.clear();
  }

  /** The value of `excludedatanodes`. A NameNode matches addresses alone, whatever its manual says. */
  async exclusions(): Promise<string | undefined> {
    for (const [host, { until }] of this.byHost) if (until <= performance.now()) this.byHost.delete(host);
    const hosts = [...this.byHost.keys()];
    const addresses = await Promise.all([...this.byHost.values()].map((each) => each.addresses));
    // It would read an IPv6 address as HOST:PORT, and fail.
    return [...new Set([...hosts, ...addresses.flat()])].filter((each) => !each.includes(":")).join() || undefined;
  }
}
