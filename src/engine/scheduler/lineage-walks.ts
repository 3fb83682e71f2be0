import type { Blocks } from "./blocks.js";
import type { Dataset, Derivations } from "./derivations.js";
import type { BlockPlace, Lineage } from "./protocol.js";

export interface StageInputs {
  /** The shuffles that the stage's tasks read, each with the RDD on its map side. */
  readonly shuffles: Map<number, Lineage>;
  /** The fully cached RDDs, behind which the walk did not look. */
  readonly cachedRddIds: number[];
  /** The nearest shuffles and persisted RDDs. */
  readonly sources: Dataset[];
}

/**
 * Follows narrow edges from a stage's last RDD, and records what each persisted RDD on the way is computed from.
 * Without `blocks`, nothing counts as cached.
 */
export function findStageInputs(last: Lineage, blocks: Blocks | undefined, derivations: Derivations): StageInputs {
  const inputs: StageInputs = { shuffles: new Map(), cachedRddIds: [], sources: [] };
  const persisted = new Set<Lineage>();

  const nearestSources = (start: Lineage, lookBehindStart: boolean): Dataset[] => {
    const sources: Dataset[] = [];
    const reached = new Set([start]);
    for (const rdd of reached) {
      if (rdd.isPersisted && !(lookBehindStart && rdd === start)) {
        persisted.add(rdd);
        sources.push(derivations.of("rdd", rdd.id));
        continue;
      }
      for (const edge of rdd.edges) {
        if (edge.kind === "narrow") reached.add(edge.parent);
        else {
          inputs.shuffles.set(edge.shuffleId, edge.parent);
          sources.push(derivations.of("shuffle", edge.shuffleId));
        }
      }
    }
    return sources;
  };

  for (const source of nearestSources(last, false)) inputs.sources.push(source);
  for (const rdd of persisted) {
    if (blocks?.isFullyCached(rdd)) inputs.cachedRddIds.push(rdd.id);
    else for (const source of nearestSources(rdd, true)) derivations.link(source, derivations.of("rdd", rdd.id));
  }
  return inputs;
}

/** At most one of the two is not empty. */
export interface Preference {
  readonly places: readonly BlockPlace[];
  readonly hosts: readonly string[];
}

const noPreference: Preference = { places: [], hosts: [] };

/** The first cached block or located input that a task meets along its narrow edges. */
export function findPreference(last: Lineage, partition: number, blocks: Blocks): Preference {
  const stack: [Lineage, number][] = [[last, partition]];
  // Paths can only meet again after they have forked, and most stages are a plain chain.
  let seen: Set<string> | undefined;
  for (let next = stack.pop(); next; next = stack.pop()) {
    const [rdd, index] = next;
    if (seen) {
      const key = `${rdd.id}/${index}`;
      if (seen.has(key)) continue;
      seen.add(key);
    }
    const places = rdd.isPersisted ? blocks.places(rdd.id, index) : noPreference.places;
    if (places.length > 0) return { places, hosts: [] };
    const hosts = rdd.preferredHosts(index);
    if (hosts.length > 0) return { places, hosts };
    for (const edge of rdd.edges.toReversed()) {
      if (edge.kind === "narrow") for (const at of edge.parentsOf(index).toReversed()) stack.push([edge.parent, at]);
    }
    if (stack.length > 1) seen ??= new Set();
  }
  return noPreference;
}
