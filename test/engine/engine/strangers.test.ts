import { randomBytes } from "node:crypto";
import { createConnection } from "node:net";
import { expect, test } from "vitest";
import { freePortBlock } from "../../../docker/cluster/ports.js";
import { Settings } from "../../../src/base/conf/settings.js";
import { connect } from "../../../src/base/net/index.js";
import { startPair } from "./harness.js";

const host = "127.0.0.1";

/** Resolves when the server hangs up. */
function dropped(port: number, bytes: Uint8Array | string) {
  const socket = createConnection(port, host);
  socket.on("error", () => {}).resume();
  socket.write(bytes);
  return new Promise((resolve) => socket.once("close", resolve));
}

test("the driver's and the executors' ports turn strangers away, and the job goes on", async () => {
  const driverPort = String(await freePortBlock());
  const { sc, added, removed } = await startPair({
    "spark.network.auth.rpcTimeout": "4s",
    "spark.driver.port": driverPort,
  });
  const addresses = [...sc.getExecutorMemoryStatus().keys()];
  const ports = [driverPort, ...addresses.map((address) => address.split(":")[1])].map(Number);
  expect(new Set(ports.filter((port) => port > 0)).size).toBe(3);

  const visits = ports.flatMap((port) => [
    expect(connect({ host, port, secret: randomBytes(32), settings: new Settings() })).rejects.toThrow(
      "refused our secret",
    ),
    dropped(port, "GET / HTTP/1.1\r\n\r\n"),
    dropped(port, Buffer.alloc(1_000_000, 0xff)),
    dropped(port, ""),
  ]);
  const sum = () => sc.range(0, 1000, 1, 4).repartition(3).sum();
  expect(await sum()).toBe(499_500);
  await Promise.all(visits);
  expect(await sum()).toBe(499_500);
  expect([added.length, removed.length]).toEqual([2, 0]);
});
