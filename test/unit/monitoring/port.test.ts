import { once } from "node:events";
import { connect } from "node:net";
import { Worker } from "node:worker_threads";
import { expect, onTestFinished, test } from "vitest";
import { openPort } from "../../../src/monitoring/ui/port.js";

function open(firstPort, greeting = "hello", options = {}) {
  const opened = openPort("127.0.0.1", firstPort, (socket) => socket.end(greeting), options);
  onTestFinished(() => opened.close());
  return opened;
}

const greetingAt = async (port) => String(await once(connect(port, "127.0.0.1"), "data"));

test("a port that is asked for at once takes a connection at once", async () => {
  const opened = open(0);
  const { port } = opened;
  expect(await greetingAt(port)).toBe("hello");
  expect([await opened.ready, opened.port]).toEqual([port, port]);
});

test("clients that connect while the program is still busy are answered afterwards", async () => {
  const opened = openPort("127.0.0.1", 0, (socket) => socket.pipe(socket));
  onTestFinished(() => opened.close());
  const connected = new Int32Array(new SharedArrayBuffer(4));
  const clients = new Worker(
    `const { parentPort, workerData: { port, connected } } = require("node:worker_threads");
    const { once } = require("node:events");
    const sockets = ["a", "b", "c"].map((text) => {
      const socket = require("node:net").connect(port, "127.0.0.1");
      socket.write(text);
      return socket;
    });
    Promise.all(sockets.map((socket) => once(socket, "connect"))).then(async () => {
      const echoes = Promise.all(sockets.map((socket) => once(socket, "data")));
      Atomics.store(connected, 0, 1);
      Atomics.notify(connected, 0);
      parentPort.postMessage((await echoes).map(String));
    });`,
    { eval: true, workerData: { port: opened.port, connected } },
  );
  onTestFinished(async () => void (await clients.terminate()));
  Atomics.wait(connected, 0, 0, 50_000);
  expect(await once(clients, "message")).toEqual([["a", "b", "c"]]);
});

test("servers that start together move on from a port in use, whether or not they are asked at once", async () => {
  const taken = await open(0).ready;
  const [unasked, first, second] = ["a", "b", "c"].map((greeting) => open(taken, greeting));
  const asked = [first.port, second.port];
  expect(await Promise.all([await unasked.ready, ...asked].map(greetingAt))).toEqual(["a", "b", "c"]);
});

test("a port that is closed before it is bound ends up free", async () => {
  const opened = open(0);
  const { port } = opened;
  opened.close();
  await opened.ready;
  await expect(greetingAt(port)).rejects.toThrow("ECONNREFUSED");
});

test("a port that cannot be had is unknown, and says why", async () => {
  const refused = [open(await open(0).ready, "", { isService: true }), open(70000)];
  expect(refused.map(({ port }) => port)).toEqual([undefined, undefined]);
  const reasons = await Promise.all(refused.map(({ ready }) => ready.catch((error) => error.message)));
  expect(reasons).toEqual([expect.stringContaining("in use"), expect.stringContaining("at most 65535")]);
});
