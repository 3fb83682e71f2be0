import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";
import { redirectTarget } from "../../../src/io/hadoop/http.js";
import { ConnectionError, remoteException } from "../../../src/io/hadoop/http-errors.js";

afterEach(() => vi.unstubAllEnvs());

async function serve(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(stop);
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, stop };
}

function fileSystems(settings = {}) {
  const opened = new FileSystems(new Settings({ "spindle.hadoop.readSiteFiles": "false", ...settings }));
  onTestFinished(() => opened.close());
  return opened;
}

const echo: RequestListener = (request, response) => response.end(`${request.url} ${request.headers.authorization}`);

test("names the user, and ignores the environment's proxy", async () => {
  const [server, proxy] = [await serve(echo), await serve((_, response) => response.end("proxied"))];
  vi.stubEnv("http_proxy", proxy.url);
  vi.stubEnv("no_proxy", "");
  vi.stubEnv("HADOOP_USER_NAME", "a b&c");
  const http = await fileSystems().http();
  const reply = await http.request({ method: "GET", url: `${server.url}/x`, query: { to: "/a+b", unset: undefined } });
  expect(reply.text).toBe("/x?to=%2Fa%2Bb&user.name=a%20b%26c undefined");
});

test("sends the gateway's password to the gateway alone", async () => {
  const [gateway, other] = [await serve(echo), await serve(echo)];
  vi.stubEnv("SPINDLE_GATEWAY_PASSWORD", "secret");
  const http = await fileSystems({
    "spindle.hadoop.gateway.webhdfsUrl": gateway.url,
    "spindle.hadoop.gateway.user": "u",
  }).http();
  expect((await http.request({ method: "GET", url: gateway.url })).text).toBe("/ Basic dTpzZWNyZXQ=");
  expect((await http.request({ method: "GET", url: other.url })).text).toMatch(/ undefined$/);
});

test("gives up on a silent server, with no token in the error", async () => {
  const { url } = await serve(() => {});
  const http = await fileSystems().http();
  const error = await http
    .request({ method: "GET", url, query: { delegation: "SECRET" }, timeoutMs: 50 })
    .catch((e) => e);
  expect(error).toBeInstanceOf(ConnectionError);
  expect(error.code).toBe("ETIMEDOUT");
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain("SECRET");
  const text = JSON.stringify({
    RemoteException: { exception: "X", message: "bad /a?op=OPEN&delegation=SECRET&offset=0" },
  });
  expect(remoteException({ status: 403, text }).message).toBe("bad /a?op=OPEN&delegation=(hidden)&offset=0");
});

test("does not take a slow source of an upload for a silent server", async () => {
  const { url } = await serve((request, response) => request.resume().on("end", () => response.end("done")));
  async function* slow() {
    yield Buffer.from("a");
    await sleep(2500);
    yield Buffer.from("b");
  }
  const http = await fileSystems().http();
  expect((await http.request({ method: "PUT", url, body: slow(), timeoutMs: 2000 })).text).toBe("done");
});

test("does not follow a redirect from HTTPS to HTTP", () => {
  const reply = { status: 307, headers: { location: "http://localhost:1/?delegation=SECRET" }, text: "" };
  expect(() => redirectTarget("https://localhost:2/", reply)).toThrow(
    /redirects to http:\/\/localhost:1, which is not encrypted/,
  );
});

test("says what to check when no NameNode answers", async () => {
  const { url, stop } = await serve(echo);
  stop();
  const root = `${url.replace("http", "webhdfs")}/`;
  const fs = await fileSystems({ "spindle.hadoop.retryTimeout": "100ms" }).get(root);
  await expect(fs.status(root)).rejects.toThrow(`No answer from ${url} (connect ECONNREFUSED`);
  await expect(fs.status(root)).rejects.toThrow("Check that HDFS is running");
});

test.each([200, 404])("does not take another server's page with status %i for an answer", async (status) => {
  const { url } = await serve((_, response) => response.writeHead(status).end("<html><body>Welcome</body></html>"));
  const root = `${url.replace("http", "webhdfs")}/`;
  await expect((await fileSystems().get(root)).status(root)).rejects.toMatchObject({ code: "EIO" });
});
