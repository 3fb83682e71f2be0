import { expect, test } from "vitest";
import { SharedVariables } from "../../../src/core/driver/shared-variables.js";
import { SharedData } from "../../../src/engine/executor/shared-data.js";

/** Executors whose links are plain calls, and how many chunks the driver has sent them. */
function cluster(isPeerDown) {
  const variables = new SharedVariables(undefined, { whenUnreachable() {} }, () => {});
  const { id } = variables.broadcast(
    Uint8Array.from({ length: 5 << 19 }, (_, n) => n % 251),
    "test",
  );
  const sent = { chunks: 0 };
  const peers = {
    request: async ({ executorId }, _, { offset }) =>
      isPeerDown(executorId) ? Promise.reject(new Error("lost")) : executors[executorId].broadcastChunk(id, offset),
  };
  const executors = Array.from({ length: 7 }, (_, own) => {
    async function request(method, { offset, takesPeer }) {
      if (method === "broadcastSize") return variables.broadcastSize(id);
      const executorId = takesPeer ? variables.broadcastHolder(id, offset, String(own)) : undefined;
      sent.chunks += Number(executorId === undefined);
      return executorId === undefined ? variables.broadcastChunk(id, offset) : { executorId };
    }
    return new SharedData({ request }, peers, "");
  });
  const whole = Buffer.concat([0, 1, 2].map((chunk) => variables.broadcastChunk(id, chunk << 20)));
  const fetchAll = async () =>
    (await Promise.all(executors.map((one) => one.broadcast(id)))).map((bytes) => whole.equals(bytes));
  return { sent, fetchAll };
}

test("the driver sends each chunk of a large broadcast once, and executors pass it on", async () => {
  const { sent, fetchAll } = cluster(() => false);
  expect(await fetchAll()).toEqual(Array(7).fill(true));
  expect(sent.chunks).toBe(3);
});

test("the driver stands in for an executor that does not answer", async () => {
  const { fetchAll } = cluster((executorId) => executorId % 2 === 0);
  expect(await fetchAll()).toEqual(Array(7).fill(true));
});
