import { randomUUID } from "node:crypto";
import { copyFileSync, cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import type { HadoopCluster } from "../../docker/cluster/cluster.js";
import { haPlan } from "../../docker/cluster/ha-profile.js";
import { hostsPlan } from "../../docker/cluster/hosts-profile.js";
import { kmsJarFolder } from "../../docker/cluster/jars.js";
import type { Daemon, Plan, PlanInput } from "../../docker/cluster/plan.js";
import { realm, securePlan } from "../../docker/cluster/secure-profile.js";
import { run } from "../../scripts/setup/run.js";
import { cliPath, wordCountExample, writeProgram } from "../support/submit.js";
import { expectRightCounts, fsShell, patiently } from "../support/word-count-job.js";
import { useCluster } from "./support.js";

const workers = ["worker1", "worker2"];
const machines = ["master", ...workers];

/** Moves the realm's KDC to the master, and gives each host principals of its own and its name in the certificate. */
function spreadRealm(folder: string) {
  for (const file of ["krb5.conf", "kdc.conf"].map((name) => join(folder, name))) {
    writeFileSync(file, readFileSync(file, "utf8").replaceAll("127.0.0.1", "10.77.0.1"));
  }
  const commands = machines.flatMap((machine) =>
    ["hdfs", "yarn", "HTTP"].map(
      (name) => `addprinc -randkey ${name}/${machine}\nktadd -k ${machine}.keytab ${name}/${machine}\n`,
    ),
  );
  const env = { KRB5_CONFIG: join(folder, "krb5.conf"), KRB5_KDC_PROFILE: join(folder, "kdc.conf") };
  run("/usr/sbin/kadmin.local", [], { cwd: folder, env, input: commands.join("") });
  const openssl = (line: string) => run("openssl", line.split(" "), { cwd: folder });
  const names = `-addext subjectAltName=${machines.map((name) => `DNS:${name}`)} -addext basicConstraints=CA:FALSE`;
  openssl(`req -x509 -key server.key -subj /CN=hosts -out server.pem -CA ca.pem -CAkey ca.key ${names}`);
  openssl("pkcs12 -export -in server.pem -inkey server.key -out server.p12 -passout pass:test-cluster");
}

/** The `hosts` profile with Kerberos, and a KMS on each worker. The two share their tokens through ZooKeeper. */
function secureHostsPlan(input: PlanInput): Plan {
  const plan = securePlan(input, hostsPlan);
  const security = join(input.folder, "security");
  spreadRealm(security);
  const [kdc, kms, ...others] = plan.daemons;
  const [zooKeeper] = haPlan(input).daemons;
  const tokens = "hadoop.kms.authentication.zk-dt-secret-manager";
  const keyServers = workers.map((host, index) => ({
    ...kms,
    name: `kms${index + 1}`,
    host,
    command: kms.command.replace("$home/kms-lib", "jars"),
    firstRun: `${kms.firstRun} retry bash -c 'exec 2>&-; : </dev/tcp/master/2181'`,
    site: {
      ...kms.site,
      "hadoop.kms.http.host": host,
      "hadoop.kms.http.port": "9600",
      "hadoop.kms.authentication.kerberos.principal": `HTTP/${host}@${realm}`,
      [`${tokens}.enable`]: "true",
      [`${tokens}.zkConnectionString`]: "master:2181",
      [`${tokens}.zkAuthType`]: "none",
    },
  }));
  for (const { name } of keyServers)
    cpSync(kmsJarFolder(), join(input.folder, "daemons", name, "jars"), { recursive: true });
  const zooConfig = zooKeeper.files["zoo.cfg"].replace(/clientPort=.*\n.*/, "clientPort=2181");
  const onMaster = [kdc, { ...zooKeeper, files: { "zoo.cfg": zooConfig } }].map((each) => ({
    ...each,
    host: "master",
  }));

  // A host sees only its daemons' folders, and so neither the realm's files nor the KDC's log.
  const furnished = (daemon: Daemon): Daemon => {
    const own = join(input.folder, "daemons", daemon.name, "security");
    cpSync(security, own, { recursive: true });
    copyFileSync(join(security, `${daemon.host}.keytab`), join(own, "services.keytab"));
    const logIn = `retry env KRB5_CONFIG=security/krb5.conf kinit -c MEMORY: -kt security/services.keytab hdfs/${daemon.host};`;
    const firstRun = (daemon.firstRun ?? "").replace(/await kdc '.*?';/, logIn);
    return { ...daemon, firstRun: `ln -sT "$PWD/security" "$home/security" || true; ${firstRun}` };
  };
  const serverSite = Object.entries(plan.serverSite).map(([name, value]) => [
    name,
    value.replace("/localhost@", "/_HOST@"),
  ]);
  return {
    ...plan,
    hosts: machines,
    // Hadoop's client would connect from the address of `localhost` if its principal named that.
    logIn: { ...plan.logIn, superuser: 'kinit -kt "$home/security/master.keytab" hdfs/master' },
    serverSite: {
      ...Object.fromEntries(serverSite),
      "hadoop.security.key.provider.path": `kms://https@${workers.join(";")}:9600/kms`,
    },
    daemons: [...onMaster, ...keyServers, ...others].map(furnished),
  };
}

/** The key is made on one KMS, and copied to the other. */
async function makeZone(cluster: HadoopCluster) {
  await cluster.killDaemon("kms2");
  const keytab = join(cluster.folder, "security/master.keytab");
  await cluster.java(join(import.meta.dirname, "Zone.java"), "hdfs/master", keytab, "AES/CTR/NoPadding");
  copyFileSync(join(cluster.daemonFolder("kms1"), "keys"), join(cluster.daemonFolder("kms2"), "keys"));
  await cluster.startDaemon("kms2");
}

describe("Kerberos on several hosts, with two KMS servers", () => {
  const site = { "key.acl.strict.DECRYPT_EEK": "alice" };
  const clusterOf = useCluster(
    "kerberos-hosts",
    { profile: "hosts", plan: secureHostsPlan, nodeManagers: 2, site },
    makeZone,
  );

  function submit(mode: string, ...args: string[]) {
    const { hosts, environment } = clusterOf();
    const flags = ["--master", "yarn", "--deploy-mode", mode, "--num-executors", "2"];
    return hosts.get("client").run(process.execPath, [cliPath, "submit", ...flags, ...args], { env: environment });
  }

  test("word count runs in cluster mode over Hadoop IPC", async () => {
    const name = randomUUID();
    const folder = `/tmp/${name}`;
    await submit("cluster", "--conf", "spindle.yarn.protocol=ipc", wordCountExample, "/tmp/words.txt", folder);
    await expectRightCounts(clusterOf(), [{ name, folder, ended: Promise.resolve({ code: 0 }) }]);
  });

  test("in client mode, executors read a zone after the KMS that issued their token has died", async () => {
    const cluster = clusterOf();
    const [words, copy] = [join(cluster.folder, "words.txt"), `/tmp/${randomUUID()}`];
    await cluster.java(fsShell, "-put", "-f", words, "/zone/words.txt");
    const gate = join(cluster.folder, randomUUID());
    const program = writeProgram(
      gate,
      `import { existsSync, writeFileSync } from "node:fs";
      import { setTimeout as sleep } from "node:timers/promises";
      import { SparkContext } from "spindle";
      const sc = new SparkContext();
      await sc.parallelize([1, 2]).count();
      writeFileSync("${gate}/started", "");
      while (!existsSync("${gate}/open")) await sleep(100);
      await sc.textFile("/zone/words.txt", 3).saveAsTextFile("${copy}");
      await sc.stop();`,
    );
    const ended = submit("client", program);
    await Promise.race([ended, vi.waitUntil(() => existsSync(`${gate}/started`), patiently)]);
    await cluster.killDaemon("kms1");
    writeFileSync(`${gate}/open`, "");
    await ended;
    expect(await cluster.java(fsShell, "-cat", `${copy}/part-*`)).toBe(readFileSync(words, "utf8"));
  });
});
