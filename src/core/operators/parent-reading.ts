import type { PartitionInput } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";

// How a user's subclass of `RDD` reads its parents inside a task.

/** What travels in place of the parents. */
export interface ParentPlan {
  readonly edges: readonly { readonly rddId: number; readonly kind: "narrow" | "shuffle" }[];
  /** What each field held, by position in a list of every edge's RDD followed by every edge's dependency. */
  readonly fields: Map<string, number | number[]>;
}

const readers = new WeakMap<object, (index: number) => Promise<Iterable<unknown>>>();

/** `RDD.prototype`, which this folder cannot import. */
function rootPrototype(value: object): object {
  const above = Object.getPrototypeOf(value);
  return above === Object.prototype ? value : rootPrototype(above);
}

/**
 * A copy of `rdd` whose parents can be read. One task may compute several partitions at once, so each gets its own.
 * `readable` holds each edge's partitions.
 */
export function withParents<R extends object>(
  rdd: R,
  { edges, fields }: ParentPlan,
  input: PartitionInput<unknown>,
  readable: readonly (readonly number[])[],
): R {
  async function read(rddId: number, index: number): Promise<Iterable<unknown>> {
    const edge = edges.findIndex((to, at) => to.rddId === rddId && readable[at].includes(index));
    if (edge < 0) {
      const declared = readable.filter((_, at) => edges[at].rddId === rddId).flat();
      throw new SpindleError(
        `Partition ${input.index} of ${rdd.constructor.name} reads partition ${showValue(index)} of a parent, but ` +
          `depends only on ${showValue(declared)}. Declare it in the getParents of a NarrowDependency.`,
      );
    }
    const records = await (input.isShuffled(edge) ? input.read(edge) : input.readParent(edge, index));
    return records.iterable();
  }

  const dependencies = edges.map(({ rddId, kind }) => {
    const parent: object = Object.create(rootPrototype(rdd), { id: { value: rddId } });
    readers.set(parent, (index) => read(rddId, index));
    return { rdd: parent, kind };
  });
  const members = [...dependencies.map((dependency) => dependency.rdd), ...dependencies];
  const own: PropertyDescriptorMap = {
    dependencies: { value: dependencies },
    ...Object.getOwnPropertyDescriptors(rdd),
  };
  for (const [name, held] of fields) {
    const value = Array.isArray(held) ? held.map((at) => members[at]) : members[held];
    own[name] = { value, writable: true, enumerable: true, configurable: true };
  }
  return Object.create(Object.getPrototypeOf(rdd), own);
}

export async function readPartitionOf<T>(parent: object, index: number): Promise<IterableIterator<T>> {
  const read = readers.get(parent);
  if (read) return (await read(index)) as IterableIterator<T>;
  throw new SpindleError(
    "iterator reads a parent inside the compute of an RDD that depends on it. " +
      "On the driver, use toLocalIterator or collect.",
  );
}
