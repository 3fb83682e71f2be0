import {
  type ActionOptions,
  act,
  checkOptions,
  type PartitionAction,
  type RDD,
  SpindleError,
} from "../../core/internal.js";
import { checkCounts } from "../options.js";
import { accessTo, type HBaseGateway, parseTableAddress, TableClient } from "./gateway.js";
import { type Mutation, type SavePlan, sendMutations } from "./mutations.js";

export interface SaveTableOptions extends ActionOptions {
  /** The most mutations in one batch. Default: 1000. */
  batchSize?: number;
}

/**
 * Applies an RDD's puts and deletes to an existing table, and resolves to their number.
 *
 * @example
 * ```ts
 * await saveTable(users.map((user) => ({ key: user.id, columns: { "info:name": user.name } })), url, "users");
 * ```
 */
export async function saveTable<T extends Mutation>(
  rdd: RDD<T>,
  gateway: HBaseGateway,
  table: string,
  options: SaveTableOptions = {},
): Promise<number> {
  if (typeof rdd?.map !== "function") throw new SpindleError("saveTable takes (rdd, gateway, table, options?).");
  checkOptions("saveTable", options, ["batchSize", "signal"]);
  const { batchSize = 1000 } = options;
  checkCounts({ batchSize });
  const address = parseTableAddress(gateway, table);
  const send: PartitionAction<T, number, SavePlan> = (records, task, plan) =>
    sendMutations(plan, records.batches(), task);
  return act(rdd, send, options, async (action) => {
    const access = await accessTo(rdd.context, address);
    const families = await TableClient.use(access, "write", (client) => client.families());
    const counts = await action.run({ argument: { access, families, batchSize } });
    return counts.reduce((sum, count) => sum + count, 0);
  });
}
