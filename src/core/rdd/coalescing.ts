import { indices } from "../../base/util/collections.js";
import type { RddNode } from "../../engine/lineage/node.js";

const deepestSearch = 64;

/** The hosts of a partition, or of the first that it is computed from without a shuffle. */
function hostsOf(start: RddNode, first: number): readonly string[] {
  let [node, partition] = [start, first];
  for (let depth = 0; depth < deepestSearch; depth++) {
    const hosts = node.preferredHosts(partition);
    const [edge] = node.definition.dependencies;
    if (hosts.length > 0 || edge?.kind !== "narrow") return hosts;
    [node, partition] = [edge.parent, edge.parentsOf(partition)[0]];
    if (partition === undefined) break;
  }
  return [];
}

export interface Group {
  readonly partitions: readonly number[];
  readonly hosts: readonly string[];
}

/** Cuts the partitions into `count` even groups: of neighbours, or of partitions on one host if hosts are known. */
export function groupPartitions(parent: RddNode, count: number): Group[] {
  const total = parent.partitionCount;
  const hosts = indices(total).map((partition) => hostsOf(parent, partition));
  const byHost = new Map<string | undefined, number[]>();
  const load = (host: string): number => byHost.get(host)?.length ?? 0;
  for (const [partition, all] of hosts.entries()) {
    const host = all.toSorted((a, b) => load(a) - load(b)).at(0);
    if (!byHost.get(host)?.push(partition)) byHost.set(host, [partition]);
  }
  const order = count === total ? indices(total) : [...byHost.values()].flat();
  const start = (group: number): number => Math.floor((group * total) / count);
  return indices(count).map((group) => {
    const partitions = order.slice(start(group), start(group + 1)).sort((a, b) => a - b);
    const shared = hosts[partitions[0]].filter((host) => partitions.every((each) => hosts[each].includes(host)));
    return { partitions, hosts: shared };
  });
}
