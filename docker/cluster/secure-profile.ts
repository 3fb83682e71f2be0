import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../scripts/setup/run.js";
import { ensureSystemPackages } from "../../scripts/setup/system-packages.js";
import { type Daemon, daemonHome, host, type Plan, type PlanInput, type Site } from "./plan.js";

export const realm = "SPINDLE.TEST";
/** Each has `security/NAME.keytab`. The cluster's ticket cache holds a ticket of the first. */
export const users = ["alice", "bob"];
const services = ["hdfs", "yarn", "HTTP", "hive"];
export const storePassword = "test-cluster";

/** Debian keeps the KDC's commands in sbin, which is not on every user's PATH. */
export const kdcEnvironment = (folder: string): NodeJS.ProcessEnv => ({
  PATH: `${process.env.PATH}:/usr/sbin`,
  KRB5_CONFIG: join(folder, "krb5.conf"),
  KRB5_KDC_PROFILE: join(folder, "kdc.conf"),
});

function makeRealm(folder: string, port: number): void {
  const address = `127.0.0.1:${port}`;
  const defaults = ["dns_lookup_kdc", "dns_lookup_realm", "dns_canonicalize_hostname", "rdns"].map(
    (name) => `${name} = false`,
  );
  const section = (lines: string[]): string => `[realms]\n${realm} = {\n${lines.join("\n")}\n}\n`;
  writeFileSync(
    join(folder, "krb5.conf"),
    `[libdefaults]\ndefault_realm = ${realm}\nudp_preference_limit = 1\nqualify_shortname = ""\n${defaults.join("\n")}\n${section([`kdc = ${address}`])}`,
  );
  const database = [`database_name = ${folder}/principals`, `key_stash_file = ${folder}/stash`];
  writeFileSync(
    join(folder, "kdc.conf"),
    `[logging]\nkdc = STDERR\n${section([...database, `kdc_listen = ${address}`, `kdc_tcp_listen = ${address}`])}`,
  );
  const options = { cwd: folder, env: kdcEnvironment(folder) };
  run("kdb5_util", ["create", "-s", "-r", realm, "-P", randomBytes(16).toString("hex")], options);
  const add = (principal: string, keytab: string): string =>
    `addprinc -randkey ${principal}\nktadd -k ${keytab}.keytab ${principal}\n`;
  const commands = [
    ...services.map((name) => add(`${name}/${host}`, "services")),
    ...users.map((name) => add(name, name)),
  ];
  run("kadmin.local", [], { ...options, input: commands.join("") });
}

/** An authority of our own signs one certificate for all daemons. */
export function makeCertificates(folder: string): void {
  const openssl = (...args: string[]): string => run("openssl", args, { cwd: folder });
  const request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "365"];
  openssl(...request, "-subj", "/CN=Spindle test authority", "-keyout", "ca.key", "-out", "ca.pem");
  openssl(
    ...request,
    ...["-subj", `/CN=${host}`, "-keyout", "server.key", "-out", "server.pem", "-CA", "ca.pem", "-CAkey", "ca.key"],
    ...["-addext", `subjectAltName=DNS:${host}`, "-addext", "basicConstraints=CA:FALSE"],
  );
  openssl(
    "pkcs12",
    "-export",
    "-in",
    "server.pem",
    "-inkey",
    "server.key",
    "-out",
    "server.p12",
    "-passout",
    `pass:${storePassword}`,
  );
  const store = ["-keystore", "trust.jks", "-storetype", "JKS", "-storepass", storePassword];
  run("keytool", ["-importcert", "-noprompt", "-file", "ca.pem", ...store], { cwd: folder });
}

/** Turns each web address into its HTTPS twin. */
function withHttps(site: Site = {}): Site {
  const renamed = (name: string): string =>
    name.replace(/\bhttp([-.]address)\b/, "https$1").replace(/webapp\.address\b/, "webapp.https.address");
  return Object.fromEntries(Object.entries(site).map(([name, value]) => [renamed(name), value]));
}

function secureServerSite(folder: string): Site {
  const keytab = join(folder, "services.keytab");
  const [hdfs, yarn, http] = services.map((name) => `${name}/${host}@${realm}`);
  return {
    "hadoop.user.group.static.mapping.overrides": `dr.who=;hdfs=supergroup;yarn=hadoop;${users.map((name) => `${name}=users`).join(";")}`,
    "hadoop.http.filter.initializers": "org.apache.hadoop.security.AuthenticationFilterInitializer",
    "hadoop.http.authentication.type": "kerberos",
    "hadoop.http.authentication.kerberos.principal": http,
    "hadoop.http.authentication.kerberos.keytab": keytab,
    "dfs.web.authentication.kerberos.principal": http,
    "dfs.web.authentication.kerberos.keytab": keytab,
    "dfs.block.access.token.enable": "true",
    "dfs.namenode.keytab.file": keytab,
    "dfs.datanode.kerberos.principal": hdfs,
    "dfs.datanode.keytab.file": keytab,
    "yarn.resourcemanager.keytab": keytab,
    "yarn.nodemanager.principal": yarn,
    "yarn.nodemanager.keytab": keytab,
    "ssl.server.keystore.location": join(folder, "server.p12"),
    "ssl.server.keystore.type": "pkcs12",
    "ssl.server.keystore.password": storePassword,
    "ssl.server.keystore.keypassword": storePassword,
  };
}

/** Hadoop's Key Management Server. As on most sites, NodeManagers may not use keys in their own name. */
function keyServer(folder: string, port: number): Daemon {
  const properties = `-cp "$home/kms-lib/*:$lib/*:$conf" -Dkms.config.dir="$conf" -Dkms.log.dir="$PWD"`;
  return {
    name: "kms",
    command: `hadoop_java ${properties} org.apache.hadoop.crypto.key.kms.server.KMSWebServer`,
    heapMb: 256,
    site: {
      "hadoop.kms.http.host": host,
      "hadoop.kms.http.port": String(port),
      "hadoop.kms.ssl.enabled": "true",
      "hadoop.kms.key.provider.uri": `jceks://file${daemonHome}/keys`,
      "hadoop.kms.authentication.type": "kerberos",
      "hadoop.kms.authentication.kerberos.principal": `HTTP/${host}@${realm}`,
      "hadoop.kms.authentication.kerberos.keytab": join(folder, "services.keytab"),
      "hadoop.http.filter.initializers": ",",
      "whitelist.key.acl.MANAGEMENT": "hdfs",
      "whitelist.key.acl.GENERATE_EEK": "hdfs",
      "whitelist.key.acl.READ": "*",
      "default.key.acl.DECRYPT_EEK": ["hdfs", ...users].join(),
    },
    readyLine: "Started @",
  };
}

/** Another profile with Kerberos, HTTPS only and encrypted RPC. Writes its keys to `security` in the cluster's folder. */
export function securePlan(input: PlanInput, basePlan: (input: PlanInput) => Plan): Plan {
  ensureSystemPackages([
    { name: "krb5-kdc", provides: "/usr/sbin/krb5kdc" },
    { name: "krb5-admin-server", provides: "/usr/sbin/kadmin.local" },
    { name: "krb5-user", provides: "kinit" },
    { name: "openssl", provides: "openssl" },
  ]);
  const folder = join(input.folder, "security");
  mkdirSync(folder, { mode: 0o700 });
  makeRealm(folder, input.nextPort());
  makeCertificates(folder);

  const kdc: Daemon = {
    name: "kdc",
    command: `KRB5_CONFIG="$home/security/krb5.conf" KRB5_KDC_PROFILE="$home/security/kdc.conf" exec /usr/sbin/krb5kdc -n`,
    heapMb: 0,
    readyLine: "commencing operation",
  };
  const base = basePlan(input);
  const kmsPort = input.nextPort();
  const secured = (daemon: Daemon): Daemon => ({
    ...daemon,
    site: withHttps(daemon.site),
    firstRun: `await kdc '${kdc.readyLine}'; ${daemon.firstRun ?? ""}`,
  });
  return {
    site: {
      ...withHttps(base.site),
      "hadoop.security.authentication": "kerberos",
      "hadoop.rpc.protection": "privacy",
      "dfs.http.policy": "HTTPS_ONLY",
      "dfs.data.transfer.protection": "authentication",
      "dfs.namenode.kerberos.principal": `hdfs/_HOST@${realm}`,
      // With Kerberos a NodeManager reads logs only through Hadoop's native library, which the jars lack.
      "yarn.log-aggregation-enable": "false",
      "yarn.http.policy": "HTTPS_ONLY",
      "yarn.resourcemanager.principal": `yarn/_HOST@${realm}`,
      "ssl.client.truststore.location": join(folder, "trust.jks"),
      "ssl.client.truststore.password": storePassword,
    },
    serverSite: {
      ...base.serverSite,
      ...secureServerSite(folder),
      "hadoop.security.key.provider.path": `kms://https@${host}:${kmsPort}/kms`,
    },
    daemons: [kdc, ...[keyServer(folder, kmsPort), ...base.daemons].map(secured)],
    urls: {
      ...Object.fromEntries(Object.entries(base.urls).map(([name, url]) => [name, url.replace("http:", "https:")])),
      kms: `https://${host}:${kmsPort}`,
    },
    environment: { KRB5_CONFIG: join(folder, "krb5.conf"), KRB5CCNAME: `FILE:${join(folder, "tickets")}` },
    // They list the URL of each request, and so its delegation token.
    quietLoggers: ["http.requests", "datanode.webhdfs"],
    logIn: {
      superuser: `kinit -kt "$home/security/services.keytab" hdfs/${host}`,
      user: `kinit -kt "$home/security/${users[0]}.keytab" ${users[0]}`,
    },
  };
}
