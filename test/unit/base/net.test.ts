import { deepStrictEqual } from "node:assert";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createConnection, createServer } from "node:net";
import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { encode, FrameDecoder } from "../../../src/base/net/frames.js";
import { answerServer } from "../../../src/base/net/handshake.js";
import { connect, listen } from "../../../src/base/net/index.js";

const host = "127.0.0.1";
const secret = randomBytes(32);
const cleanups = [];
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const closed = (socket) =>
  new Promise((resolve) =>
    socket
      .on("error", () => {})
      .on("close", resolve)
      .resume(),
  );

async function serve(entries, handlers = { echo: (body) => body }) {
  const settings = new Settings(entries);
  const accepted = [];
  const listener = await listen({ host, port: 0, secret, settings }, (connection) => {
    accepted.push(connection);
    if (handlers) connection.handle(handlers);
  });
  cleanups.push(() => listener.close());
  return { accepted, listener, endpoint: { host, port: listener.port, secret, settings } };
}

async function plainServer(onSocket) {
  const server = createServer((socket) => {
    cleanups.push(() => socket.destroy());
    onSocket(socket.on("error", () => {}));
  }).listen(0, host);
  await once(server, "listening");
  cleanups.push(() => server.close());
  return server.address().port;
}

describe.each(["false", "true"])("with TLS %s", (tls) => {
  const entries = { "spark.ssl.rpc.enabled": tls };

  test("bodies arrive unchanged, and arrays own their memory", async () => {
    const client = await connect((await serve(entries)).endpoint);
    const body = {
      none: undefined,
      odd: [Number.NaN, -0, "é😀"],
      small: Uint8Array.of(1, 2),
      sizes: new Float64Array(900),
    };
    expect(await client.request("echo", body)).toStrictEqual(body);
    const large = randomBytes(3_000_000).subarray(7);
    const back = await client.request("echo", large);
    expect(back.equals(large)).toBe(true);
    expect(back.buffer.byteLength).toBe(large.length);
    expect(client.remoteAddress).toBe(host);
  });

  test("messages wait for handlers, keep their order, and are flushed by close", async () => {
    const { accepted, endpoint } = await serve(entries, null);
    const client = await connect(endpoint);
    const sent = Array.from({ length: 1000 }, (_, index) => index);
    for (const index of sent) client.send("note", { index, padding: new Uint8Array(index % 100 ? 0 : 1_000_000) });
    await client.close();
    const seen = [];
    accepted[0].handle({ note: ({ index }) => seen.push(index) });
    expect(seen).toEqual(sent);
  });

  test("a handler's error reaches the requester, and the link lives on", async () => {
    const fail = () => {
      throw Object.assign(new Error("no such block"), { code: "ENOENT" });
    };
    const handlers = { fail, later: async () => fail(), unsendable: async () => fail, echo: async (body) => body };
    const client = await connect((await serve(entries, handlers)).endpoint);
    await expect(client.request("fail")).rejects.toMatchObject({ message: "no such block", code: "ENOENT" });
    await expect(client.request("later")).rejects.toMatchObject({ message: "no such block", code: "ENOENT" });
    await expect(client.request("unsendable")).rejects.toThrow("could not be cloned");
    await expect(client.request("toString")).rejects.toThrow('no handler for "toString"');
    expect(await client.request("echo", 1)).toBe(1);
  });

  test("requests time out, and reject when the link closes", async () => {
    const { listener, endpoint } = await serve(entries, { hang: () => new Promise(() => {}) });
    const client = await connect(endpoint);
    await expect(client.request("hang", 0, { timeoutMs: 20 })).rejects.toMatchObject({ code: "ETIMEDOUT" });
    const waiting = expect(client.request("hang")).rejects.toMatchObject({ code: "ECONNRESET" });
    await listener.close();
    await waiting;
    await new Promise((resolve) => client.onClose(resolve));
    await expect(client.request("hang")).rejects.toThrow("closed");
    await expect(connect(endpoint)).rejects.toMatchObject({ code: "ECONNREFUSED" });
  });

  test("a wrong secret, garbage and silence are dropped, and peers are still served", async () => {
    const { accepted, endpoint } = await serve(entries);
    await expect(connect({ ...endpoint, secret: randomBytes(32) })).rejects.toThrow("refused our secret");
    await closed(createConnection(endpoint.port, host).end("GET / HTTP/1.1\r\n\r\n"));
    await closed(createConnection(endpoint.port, host).end(Buffer.alloc(1_000_000, 0xff)));
    const impatient = await serve({ ...entries, "spark.network.auth.rpcTimeout": "40ms" });
    await closed(createConnection(impatient.endpoint.port, host));
    expect([...accepted, ...impatient.accepted]).toEqual([]);
    expect(await (await connect(endpoint)).request("echo", "hello")).toBe("hello");
  });

  test("an oversized frame closes that link only", async () => {
    const { accepted, endpoint } = await serve(entries);
    const socket = await answerServer(createConnection(endpoint.port, host), secret, tls === "true");
    socket.write(Buffer.from([0xff, 0xff, 0xff, 0xff, 0]));
    await closed(socket);
    expect((await new Promise((resolve) => accepted[0].onClose(resolve))).message).toContain("4294967295 bytes");
    expect(await (await connect(endpoint)).request("echo", 2)).toBe(2);
  });

  test("the wire never shows the secret, and shows the data only without TLS", async () => {
    const { endpoint } = await serve(entries);
    const wire = [];
    const port = await plainServer((socket) => {
      const onward = createConnection(endpoint.port, host).on("error", () => {});
      for (const side of [socket, onward]) side.on("data", (chunk) => wire.push(chunk));
      socket.pipe(onward).pipe(socket);
      socket.on("close", () => onward.destroy());
    });
    await (await connect({ ...endpoint, port })).request("echo", "payroll figures");
    expect(Buffer.concat(wire).includes("payroll figures")).toBe(tls === "false");
    expect(Buffer.concat(wire).includes(secret)).toBe(false);
  });
});

test("a client refuses a server that cannot prove the secret, is something else, or differs on TLS", async () => {
  const { endpoint } = await serve({ "spark.ssl.rpc.enabled": "true" });
  const plain = { ...endpoint, settings: new Settings() };
  await expect(connect(plain)).rejects.toThrow("spark.ssl.rpc.enabled is false here and true there");
  const guesser = await plainServer((socket) =>
    socket.write(Buffer.concat([Buffer.from("spindle1\0"), randomBytes(64)])),
  );
  await expect(connect({ ...plain, port: guesser })).rejects.toThrow("does not know the application's secret");
  const other = await plainServer((socket) => socket.write("HTTP/1.1 400 Bad Request\r\n".repeat(3)));
  await expect(connect({ ...plain, port: other })).rejects.toThrow("not a Spindle process");
});

test("time that this process spent blocked is not held against a peer", async () => {
  const { accepted, endpoint } = await serve({ "spark.network.auth.rpcTimeout": "600ms" });
  const socket = createConnection(endpoint.port, host);
  await once(socket, "readable");
  block(700);
  await answerServer(socket, secret, false);
  await eventually(() => expect(accepted).toHaveLength(1));
  socket.destroy();
});

test("messages survive being cut into chunks anywhere", () => {
  const bytes = fc.constantFrom(0, 1, 4095, 4096, 9000).map((length) => new Uint8Array(length).fill(length % 251));
  const messages = fc.array(fc.array(fc.oneof(fc.string(), fc.double(), bytes), { maxLength: 3 }), { maxLength: 4 });
  fc.assert(
    fc.property(messages, fc.integer({ min: 1, max: 5000 }), (sent, size) => {
      const stream = Buffer.concat(sent.flatMap(encode));
      const received = [];
      const decoder = new FrameDecoder((message) => received.push(message));
      for (let offset = 0; offset < stream.length; offset += size) decoder.push(stream.subarray(offset, offset + size));
      deepStrictEqual(received, sent);
    }),
    { seed: 7, numRuns: 60 },
  );
});
