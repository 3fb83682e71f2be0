import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Hosts } from "../../../docker/hosts/hosts.js";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { isRunning } from "../../support/waiting.js";

const node = process.execPath;
let hosts: Hosts;

beforeAll(async () => {
  hosts = await Hosts.start({ client: {}, empty: { bare: true }, server: { bare: true, shows: [node] } });
});
afterAll(() => hosts?.stop());

async function serveHostName(set: Hosts) {
  const code = `http.createServer((_, reply) => reply.end(os.hostname())).listen(80, () => console.log("up"))`;
  const server = set.get("server").spawn(node, ["-e", code]);
  await once(server.stdout, "data");
  return server;
}

const ask = (patienceMs = 60_000) =>
  hosts
    .get("client")
    .run(node, [
      "-e",
      `setTimeout(() => process.exit(1), ${patienceMs}); http.get("http://server", (reply) => reply.on("data", (text) => { console.log(String(text)); process.exit(); }))`,
    ]);

test("a bare host sees its own disk, and nothing of the client or of other hosts", async () => {
  const [empty, server] = [hosts.get("empty"), hosts.get("server")];
  writeFileSync(join(empty.disk, "mine"), "kept");
  expect(await empty.run("cat", ["mine"])).toBe("kept");
  await expect(server.run("cat", [join(empty.disk, "mine")])).rejects.toThrow("No such file");
  await expect(empty.run("cat", [join(projectRoot, "package.json")])).rejects.toThrow("No such file");
  await expect(empty.run(node, ["-v"])).rejects.toThrow();
  await expect(empty.run("node", ["-v"])).rejects.toThrow();
  expect(await hosts.get("client").run("cat", [join(projectRoot, "package.json")])).toContain("spindle");
});

test("each host has its own /etc/hosts", async () => {
  hosts.get("empty").resolveNames({ empty: "127.0.1.1" });
  expect(await hosts.get("empty").run("getent", ["hosts", "empty"])).toMatch(/^127\.0\.1\.1 /);
  expect(await hosts.get("client").run("getent", ["hosts", "empty"])).toMatch(/^10\.77\.0\.2 /);
});

test("a host can be cut off, healed and killed, while another set uses the same names and ports", async () => {
  const others = await Hosts.start({ server: { bare: true, shows: [node] } });
  onTestFinished(() => others.stop());
  const [server] = await Promise.all([serveHostName(hosts), serveHostName(others)]);
  expect(await ask()).toBe("server\n");
  hosts.get("server").cutOff();
  await expect(ask(500)).rejects.toThrow();
  hosts.get("server").heal();
  expect(await ask()).toBe("server\n");
  expect(hosts.get("server").processes()).toEqual([server.pid]);
  await hosts.get("server").kill();
  expect(hosts.get("server").processes()).toEqual([]);
  const port = await others.get("server").forward(80);
  expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toBe("server");
});

test("what runs on hosts ends when the process that made them is killed", async () => {
  const code = `import("./docker/hosts/hosts.ts").then(async ({ Hosts }) => {
    const set = await Hosts.start({ one: {} });
    const child = set.get("one").spawn("sh", ["-c", "echo; exec sleep 600"], { detached: true });
    child.stdout.once("data", () => console.log(JSON.stringify([child.pid, set.folder])));
  })`;
  const maker = spawn(node, ["--import", "tsx", "-e", code], { cwd: projectRoot });
  const [pid, folder] = JSON.parse(String(await once(maker.stdout, "data")));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  expect(isRunning(pid)).toBe(true);
  maker.kill("SIGKILL");
  await expect.poll(() => isRunning(pid), { timeout: 60_000 }).toBe(false);
});
