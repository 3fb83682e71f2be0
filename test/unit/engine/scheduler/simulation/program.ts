import { indices } from "../../../../../src/base/util/collections.js";
import type { Edge, Lineage } from "../../../../../src/engine/scheduler/protocol.js";
import type { World } from "./world.js";

export interface Rdd extends Lineage {
  readonly edges: readonly (Edge & { parent: Rdd })[];
  isPersisted: boolean;
  /** Gives its records in a different order every time that it is computed. */
  readonly scrambles: boolean;
  /** True when no ancestor scrambles, so that even the order within each partition is known. */
  readonly isDeterministic: boolean;
}

export interface ShuffleSpec {
  readonly reducers: number;
  /** As `repartition` does; the reducer of a record then depends on the order of the input. */
  readonly roundRobin: boolean;
}

export interface Inputs {
  narrow(parent: Rdd, partition: number): number[];
  shuffle(edge: { shuffleId: number; parent: Rdd }, partition: number): number[];
}

/** The records of one partition. Each step stamps them, so a record tells the path that it took. */
export function compute(rdd: Rdd, partition: number, inputs: Inputs): number[] {
  if (rdd.edges.length === 0) return indices(3).map((index) => (rdd.id * 10 + partition) * 10 + index);
  const records = rdd.edges.flatMap((edge) =>
    edge.kind === "shuffle"
      ? inputs.shuffle(edge, partition)
      : edge.parentsOf(partition).flatMap((at) => inputs.narrow(edge.parent, at)),
  );
  return records.map((record) => (record * 31 + rdd.id) % 1_000_003);
}

export function bucketsOf(records: number[], mapIndex: number, { reducers, roundRobin }: ShuffleSpec) {
  const buckets = indices(reducers).map((): number[] => []);
  for (const [position, record] of records.entries()) {
    buckets[(roundRobin ? mapIndex + position : record) % reducers].push(record);
  }
  return buckets;
}

/** A random graph of RDDs with real records, and the answers that a fault-free run gives. */
export class Program {
  readonly rdds: Rdd[] = [];
  readonly shuffles: ShuffleSpec[] = [];
  private readonly answers = new Map<Rdd, number[][]>();

  constructor(
    private readonly world: World,
    private readonly hosts: string[],
    private readonly scrambleProbability: number,
  ) {
    this.add(world.between(1, 5), []);
    for (let count = world.between(2, 9); count > 0; count--) this.grow();
  }

  expected(rdd: Rdd): number[][] {
    if (!this.answers.has(rdd)) {
      const inputs: Inputs = {
        narrow: (parent, at) => this.expected(parent)[at],
        shuffle: ({ parent, shuffleId }, at) =>
          this.expected(parent).flatMap((records, map) => bucketsOf(records, map, this.shuffles[shuffleId])[at]),
      };
      this.answers.set(
        rdd,
        indices(rdd.partitionCount).map((at) => compute(rdd, at, inputs)),
      );
    }
    return this.answers.get(rdd);
  }

  /** Mostly the newest, which makes graphs deep. */
  pickRdd() {
    return this.world.chance(0.6) ? this.rdds.at(-1) : this.world.pick(this.rdds);
  }

  private grow() {
    const { world } = this;
    const [first, second] = [this.pickRdd(), world.pick(this.rdds)];
    const size = first.partitionCount;
    const count = world.between(1, 5);
    const narrow = (parent: Rdd, parentsOf: (at: number) => number[]) =>
      ({ kind: "narrow", parent, parentsOf }) as const;
    const shuffle = (parent: Rdd) => {
      const shuffleId = this.shuffles.push({ reducers: count, roundRobin: world.chance(0.6) }) - 1;
      return { kind: "shuffle", parent, shuffleId } as const;
    };
    const coalesced = (parent: Rdd) =>
      narrow(parent, (at) => indices(parent.partitionCount).filter((index) => index % count === at));
    switch (world.pick(["source", "map", "coalesce", "union", "shuffle", "shuffle", "shuffle", "join", "halfJoin"])) {
      case "source":
        return this.add(world.between(0, 5), []);
      case "map":
        return this.add(size, [narrow(first, (at) => [at])]);
      case "coalesce":
        return this.add(count, [coalesced(first)]);
      case "union":
        return this.add(size + second.partitionCount, [
          narrow(first, (at) => (at < size ? [at] : [])),
          narrow(second, (at) => (at < size ? [] : [at - size])),
        ]);
      case "shuffle":
        return this.add(count, [shuffle(first)]);
      case "join":
        return this.add(count, [shuffle(first), shuffle(second)]);
      default:
        return this.add(count, [shuffle(first), coalesced(second)]);
    }
  }

  private add(partitionCount: number, edges: Rdd["edges"]) {
    const { world } = this;
    const located = edges.length === 0 && world.chance(0.5);
    const hosts = indices(partitionCount).map(() => (located ? [world.pick([...this.hosts, "elsewhere"])] : []));
    const scrambles = world.chance(this.scrambleProbability);
    this.rdds.push({
      id: this.rdds.length,
      partitionCount,
      edges,
      isPersisted: world.chance(this.scrambleProbability > 0.5 ? 0.5 : 0.25),
      preferredHosts: (at) => hosts[at],
      scrambles,
      isDeterministic: !scrambles && edges.every((edge) => edge.parent.isDeterministic),
    });
  }
}
