import { randomBytes, randomUUID } from "node:crypto";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { type Daemon, host, type Plan, type PlanInput } from "../../docker/cluster/plan.js";
import { makeCertificates, realm, securePlan, storePassword } from "../../docker/cluster/secure-profile.js";
import { simplePlan } from "../../docker/cluster/simple-profile.js";
import { mavenJarFolder } from "../../scripts/setup/maven.js";
import { run } from "../../scripts/setup/run.js";
import { spindle, succeeded } from "../support/submit.js";
import { confFlags, expectRightCounts, fsShell, onYarn, submitWordCount } from "../support/word-count-job.js";
import { oldJaxbOption, openPath, security, siteXml, testFilesIn, useCluster, withoutKms } from "./support.js";

const modules = [
  "server",
  "service-definitions",
  "service-webhdfs",
  "service-rm",
  "provider-rewrite",
  "provider-rewrite-step-secure-query",
  "provider-rewrite-step-encrypt-uri",
  "provider-rewrite-func-hostmap-static",
  "provider-rewrite-func-service-registry",
  "provider-security-shiro",
  "provider-identity-assertion-pseudo",
];
const password = "bob's secret";

function topology({ namenode, resourcemanager }: Plan["urls"]): string {
  const provider = (role: string, name: string, params = {}) =>
    `<provider><role>${role}</role><name>${name}</name><enabled>true</enabled>${Object.entries(params)
      .map(([key, value]) => `<param><name>${key}</name><value>${value}</value></param>`)
      .join("")}</provider>`;
  const service = (role: string, url: string) => `<service><role>${role}</role><url>${url}</url></service>`;
  const login = provider("authentication", "ShiroProvider", { "users.bob": password, "urls./**": "authcBasic" });
  return `<topology><gateway>${login}${provider("identity-assertion", "Default")}</gateway>
    ${service("WEBHDFS", `${namenode}/webhdfs`)}${service("RESOURCEMANAGER", `${resourcemanager}/ws`)}</topology>`;
}

/** Knox signs with its server's key, and can do so only with RSA. */
function makeRsaCertificate(cwd: string) {
  const openssl = (line: string) => run("openssl", line.split(" "), { cwd });
  const subject = `-subj /CN=${host} -addext subjectAltName=DNS:${host} -addext basicConstraints=CA:FALSE`;
  openssl(`req -x509 -newkey rsa:2048 -nodes ${subject} -keyout knox.key -out knox.pem -CA ca.pem -CAkey ca.key`);
  openssl(`pkcs12 -export -in knox.pem -inkey knox.key -out knox.p12 -passout pass:${storePassword}`);
}

/** With Kerberos, the account HTTP stands for Knox's own, and acts for its callers. */
function knoxPlan(input: PlanInput, hasKerberos: boolean): Plan {
  const keys = join(input.folder, "security");
  const base = hasKerberos ? withoutKms(securePlan(input, simplePlan)) : simplePlan(input);
  if (!hasKerberos) {
    mkdirSync(keys);
    makeCertificates(keys);
  }
  makeRsaCertificate(keys);
  const jars = mavenJarFolder(
    "knox-2.0.0",
    modules.map((name) => `org.apache.knox:gateway-${name}:2.0.0`),
    // Only its web shell needs these, and Maven Central lacks them.
    ["org.jetbrains.pty4j:*"],
  );
  const release = mavenJarFolder("knox-release-2.0.0", ["org.apache.knox:gateway-release:2.0.0"], ["*:*"]);
  const port = input.nextPort();
  const java = [
    'java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xmx256m -DGATEWAY_HOME="$PWD" -Dlog4j2.level=INFO',
    `${oldJaxbOption} -cp "${jars}/*:${release}/*"`,
  ].join(" ");
  const knox: Daemon = {
    name: "knox",
    heapMb: 256,
    firstRun: [
      "mkdir -p data/applications conf/topologies conf/descriptors conf/shared-providers",
      "mv conf/site.xml conf/topologies/",
      `(cd data && jar xf ${jars}/gateway-service-definitions-2.0.0.jar services)`,
      `${java} org.apache.knox.gateway.util.KnoxCLI create-master --master ${storePassword}`,
    ].join("; "),
    command: `exec ${java} org.apache.knox.gateway.GatewayServer`,
    files: {
      "site.xml": topology(base.urls),
      // Knox also reads this as properties, so the principal needs a line of its own.
      "jaas.conf": `com.sun.security.jgss.initiate { com.sun.security.auth.module.Krb5LoginModule required
        useKeyTab=true keyTab="${keys}/services.keytab"
        principal="HTTP/${host}@${realm}"
        doNotPrompt=true; };`,
      "gateway-site.xml": siteXml({
        "gateway.host": host,
        "gateway.port": String(port),
        "gateway.tls.keystore.path": join(keys, "knox.p12"),
        "gateway.tls.keystore.type": "PKCS12",
        "gateway.tls.key.alias": "1",
        "gateway.signing.key.alias": "1",
        "gateway.httpclient.truststore.path": join(keys, "trust.jks"),
        "gateway.hadoop.kerberos.secured": String(hasKerberos),
        "java.security.krb5.conf": join(keys, "krb5.conf"),
        "java.security.auth.login.config": join(input.folder, "daemons/knox/conf/jaas.conf"),
      }),
    },
    readyLine: "Started gateway",
  };
  const proxy = { "hadoop.proxyuser.HTTP.hosts": "*", "hadoop.proxyuser.HTTP.users": "*" };
  return {
    ...base,
    serverSite: { ...base.serverSite, ...proxy },
    daemons: [...base.daemons, knox],
    urls: { ...base.urls, knox: `https://${host}:${port}/gateway/site` },
  };
}

describe.each(["simple", "Kerberos"])("Apache Knox over HTTPS, before a cluster with %s logins", (logins) => {
  const plan = (input: PlanInput) => knoxPlan(input, logins === "Kerberos");
  const clusterOf = useCluster(`knox-${logins}`, { plan, site: { "dfs.ls.limit": "2" } });
  const gateway = () => ({
    "spindle.hadoop.gateway.webhdfsUrl": `${clusterOf().urls.knox}/webhdfs/v1`,
    "spindle.hadoop.gateway.resourceManagerUrl": `${clusterOf().urls.knox}/resourcemanager/v1/cluster`,
    "spindle.hadoop.gateway.user": "bob",
    "spindle.hadoop.ssl.caFile": security(clusterOf(), "ca.pem"),
  });
  // Behind a gateway, a client has a password and no ticket.
  const env = { KRB5CCNAME: "MEMORY:none" };
  beforeAll(() => void vi.stubEnv("SPINDLE_GATEWAY_PASSWORD", password));

  testFilesIn("/tmp", clusterOf, gateway);

  test("Hadoop's client reads what was written through it", async () => {
    const text = randomBytes(2_000_000).toString("hex");
    const [fs, path] = await openPath(clusterOf(), `/tmp/${randomUUID()}`, gateway());
    await fs.write(path, Buffer.from(text));
    expect((await clusterOf().java(fsShell, "-cat", path)) === text).toBe(true);
  });

  test("names with escapes in them survive a rename, and the border between two pages of a listing", async () => {
    const [fs, folder] = await openPath(clusterOf(), `/tmp/${randomUUID()}`, gateway());
    const names = ["at=1%3A00", "at=1%3a30", "at=2%2F+%", "at=3%253A", "at=4%zz"];
    for (const name of names) await fs.write(`${folder}/${name}`, Buffer.from(name));
    expect((await fs.list(folder)).map(({ path }) => path)).toEqual(names.map((name) => `${folder}/${name}`));
  });

  test("a job runs as the user who logged in, and YARN lists it", async () => {
    const cluster = clusterOf();
    const job = submitWordCount(cluster, onYarn("cluster", gateway()), { env });
    await expectRightCounts(cluster, [job]);
    expect(await cluster.java(fsShell, "-stat", "%u", job.folder)).toBe("bob\n");
    const status = ["status", "--json", ...confFlags(gateway()), await job.applicationId()];
    const { stdout } = await succeeded(spindle(status, { cluster, env }));
    expect(JSON.parse(stdout)).toMatchObject({ user: "bob", finalStatus: "SUCCEEDED" });
  });

  test("a wrong password is named", async () => {
    const options = { cluster: clusterOf(), env: { ...env, SPINDLE_GATEWAY_PASSWORD: "wrong" } };
    const { code, stderr } = await spindle(["fs", "ls", ...confFlags(gateway()), "/"], options);
    expect(stderr).toContain("SPINDLE_GATEWAY_PASSWORD");
    expect(code).toBe(1);
  });
});
