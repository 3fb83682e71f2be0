import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Host, Hosts } from "../../../docker/hosts/hosts.js";
import { run } from "../../../scripts/setup/run.js";
import { ensureSystemPackages } from "../../../scripts/setup/system-packages.js";
import { until } from "../../support/waiting.js";
import { Command, gatedAnswer, program, secret, small, spindleOn } from "./support.js";

let hosts: Hosts;
let boss: Host;
const sshds = new Set<number>();

const spindle = (...args) => spindleOn(boss, args, { SPINDLE_CONF_DIR: join(boss.disk, "conf") });

async function startSshd(host: Host, publicKey: string) {
  const [key, keys, config] = ["host-key", "keys", "sshd.conf"].map((name) => join(host.disk, name));
  run("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", key]);
  writeFileSync(keys, publicKey);
  const lines = [`HostKey ${key}`, `AuthorizedKeysFile ${keys}`, `SetEnv HOME=${host.disk}`];
  writeFileSync(config, [...lines, "StrictModes no", "PidFile none", "PasswordAuthentication no"].join("\n"));
  const script = `mount -t tmpfs run /run && mkdir -m 755 /run/sshd && exec /usr/sbin/sshd -D -e -f ${config}`;
  const sshd = new Command(host.spawn("sh", ["-c", script]));
  await sshd.printed(/Server listening/);
  sshds.add(sshd.child.pid);
  appendFileSync(join(boss.disk, "known"), `${host.name} ${readFileSync(`${key}.pub`)}`);
}

beforeAll(async () => {
  ensureSystemPackages([
    { name: "openssh-server", provides: "/usr/sbin/sshd" },
    { name: "openssl", provides: "openssl" },
  ]);
  // Neither worker has Spindle, and w2 has no Node either.
  hosts = await Hosts.start({ boss: {}, w1: { bare: true, shows: [process.execPath] }, w2: { bare: true }, w3: {} });
  boss = hosts.get("boss");
  // As Debian has it.
  boss.resolveNames({ boss: "127.0.1.1" });
  run("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", join(boss.disk, "id")]);
  const certificate = "req -x509 -newkey ed25519 -nodes -subj /CN=cluster -addext subjectAltName=DNS:cluster";
  run("openssl", [...certificate.split(" "), "-keyout", "key.pem", "-out", "cert.pem"], { cwd: boss.disk });
  for (const host of [hosts.get("w1"), hosts.get("w2")]) {
    await startSshd(host, readFileSync(join(boss.disk, "id.pub"), "utf8"));
    for (const name of ["key.pem", "cert.pem"])
      writeFileSync(join(host.disk, name), readFileSync(join(boss.disk, name)));
    writeFileSync(join(host.disk, "gate"), "");
  }
  mkdirSync(join(boss.disk, "conf"));
  writeFileSync(
    join(boss.disk, "conf", "workers"),
    "# Two machines\nw1 --cores 1\n\nroot@w2 --memory 512m # a small one\n",
  );
  const defaults = [
    `spindle.cluster.sshOptions -F /dev/null -i ${boss.disk}/id -o IdentitiesOnly=yes -o UserKnownHostsFile=${boss.disk}/known`,
    "spindle.worker.cores 2",
    "spark.ssl.rpc.enabled true",
    "spark.ssl.standalone.enabled true",
    "spark.ssl.standalone.certChain cert.pem",
    "spark.ssl.standalone.privateKey key.pem",
  ];
  writeFileSync(join(boss.disk, "conf", "spark-defaults.conf"), defaults.join("\n"));
});
afterAll(() => hosts?.stop());

test("one command starts a cluster with TLS on machines that have nothing installed", async () => {
  expect(await spindle("cluster", "start").succeeds()).toContain("Submit with --master spark://boss:7077");
  expect(await spindle("submit", "--master", "spark://boss:7077", ...small, program("gated.ts")).succeeds()).toBe(
    gatedAnswer,
  );

  const status = await spindle("cluster", "status").succeeds();
  expect(status).toMatch(/worker-10.77.0.2-\w+ +ALIVE +\d \/ 1 /);
  expect(status).toMatch(/worker-10.77.0.3-\w+ +ALIVE +\d \/ 2 .* \/ 512 MiB +https:/);
  const options = { host: "127.0.0.1", port: await boss.forward(8080), servername: "cluster", agent: false };
  const login = { auth: `me:${/Password +(\w+)/.exec(status)[1]}`, ca: readFileSync(join(boss.disk, "cert.pem")) };
  const reply = new Promise((resolve, reject) =>
    get({ ...options, ...login }, (page) => resolve(page.resume().statusCode)).on("error", reject),
  );
  expect(await reply).toBe(200);
  const plain = spindle("list", "--master", "spark://boss:7077", "-c", "spark.ssl.rpc.enabled=false");
  expect(await plain.fails()).toContain("spark.ssl.rpc.enabled is false here and true there");
});

test("the secret is in no daemon's command line or environment", async () => {
  await until(() => hosts.get("w1").processes().length + hosts.get("w2").processes().length === 4);
  const daemons = ["w1", "w2"].flatMap((name) => hosts.get(name).processes());
  const texts = daemons.flatMap((pid) =>
    ["cmdline", "environ"].map((file) => readFileSync(`/proc/${pid}/${file}`, "utf8")),
  );
  expect(texts.filter((text) => text.includes("standalone-daemon"))).toHaveLength(2);
  expect(texts.filter((text) => text.includes(secret))).toEqual([]);
});

test("starting again leaves what runs alone, and a host without SSH is named", async () => {
  writeFileSync(join(boss.disk, "more"), "w3\nw1\n");
  const again = spindle("cluster", "start", "--workers", "more");
  expect(await again.fails()).toContain("1 of 3 daemons did not start");
  expect(again.stdout).toMatch(/w3: could not start the worker.*Connection refused/);
  expect(again.stdout).toContain("w1: The worker runs already");
});

test("one command stops it all", async () => {
  expect((await spindle("cluster", "stop").succeeds()).match(/has stopped/g)).toHaveLength(3);
  await until(() =>
    ["w1", "w2"].every((name) =>
      hosts
        .get(name)
        .processes()
        .every((pid) => sshds.has(pid)),
    ),
  );
  const asking = spindle("list", "--master", "spark://boss:7077", "-c", "spindle.standalone.masterTimeout=0");
  expect(await asking.fails()).toMatch(/Found no leading master.*ECONNREFUSED/);
});
