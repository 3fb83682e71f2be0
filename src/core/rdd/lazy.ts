import { oneToOne } from "../../engine/lineage/dependencies.js";
import type { Dependency } from "../../engine/lineage/node.js";
import { batchesOf } from "../operators/partition-wise.js";
import { define, nodeOf } from "./internals.js";
import type { RDD } from "./rdd.js";

/** Stands for the RDD that `make` gives at the first action. If that fails, the next action calls it again. */
export function lazyRdd<T>(owner: object, make: () => Promise<RDD<T>>): RDD<T> {
  const dependencies: Dependency[] = [];
  return define(owner, {
    kind: "LazyRDD",
    dependencies,
    async layout(preparation) {
      const parent = nodeOf(await make());
      await preparation.adopt(parent);
      dependencies.push(oneToOne(parent));
      return { count: parent.partitionCount };
    },
    code: () => batchesOf,
  });
}
