import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { type AddressInfo, createConnection, createServer } from "node:net";
import { join } from "node:path";
import { Client } from "cassandra-driver";
import { onTestFinished } from "vitest";
import { freePortBlock } from "../../../../docker/cluster/ports.js";
import { cassandraJarFolder } from "../../../../scripts/setup/stores.js";
import { makeCertificate, password } from "./databases.js";
import { ServerProcesses } from "./server-process.js";

const opened = [
  ...["misc", "ref", "loader", "reflect", "math", "module", "util"].map((name) => `jdk.internal.${name}`),
  ...["io", "nio", "lang", "math", "net", "util", "lang.ref", "lang.reflect", "lang.module"].map(
    (name) => `java.${name}`,
  ),
  ...["sun.nio.ch", "java.util.concurrent", "java.util.concurrent.atomic"],
];

const logging = `<configuration><appender name="out" class="ch.qos.logback.core.ConsoleAppender">
<encoder><pattern>%level %msg%n</pattern></encoder></appender><root level="WARN"><appender-ref ref="out"/></root></configuration>`;

function settingsOf(folder: string, port: number) {
  const patience = [
    "read_request",
    "range_request",
    "write_request",
    "counter_write_request",
    "truncate_request",
    "request",
  ];
  return {
    cluster_name: "test",
    num_tokens: 4,
    partitioner: "org.apache.cassandra.dht.Murmur3Partitioner",
    endpoint_snitch: "SimpleSnitch",
    // What the server has confirmed must outlive a kill.
    commitlog_sync: "batch",
    listen_address: "127.0.0.1",
    rpc_address: "127.0.0.1",
    native_transport_port: port,
    storage_port: port + 1,
    seed_provider: [
      {
        class_name: "org.apache.cassandra.locator.SimpleSeedProvider",
        parameters: [{ seeds: `127.0.0.1:${port + 1}` }],
      },
    ],
    authenticator: "PasswordAuthenticator",
    auto_snapshot: false,
    client_encryption_options: {
      enabled: true,
      optional: true,
      keystore: `${folder}/server.p12`,
      keystore_password: "keystore",
      store_type: "PKCS12",
    },
    ...Object.fromEntries(patience.map((name) => [`${name}_timeout`, "60s"])),
  };
}

/** Starts one node that wants a password and offers TLS, with the keyspace `shop`. */
export async function startCassandra() {
  const jars = cassandraJarFolder();
  const server = new ServerProcesses("cassandra");
  const { folder } = server;
  const port = await freePortBlock();
  const { key, certificate } = makeCertificate(folder);
  await server.run("openssl", [
    ..."pkcs12 -export -passout pass:keystore -out server.p12".split(" "),
    "-inkey",
    key,
    "-in",
    certificate,
  ]);
  writeFileSync(join(folder, "cassandra.yaml"), JSON.stringify(settingsOf(folder, port), null, 1));
  writeFileSync(join(folder, "logback.xml"), logging);
  const properties = [
    ...[`config=file://${folder}/cassandra.yaml`, `storagedir=${folder}/data`, "skip_wait_for_gossip_to_settle=0"],
    ...["superuser_setup_delay_ms=0", "auth_bcrypt_gensalt_log2_rounds=4"],
  ];
  const java = [
    ...["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx1g", "-Djava.net.preferIPv4Stack=true"],
    `-javaagent:${jars}/${readdirSync(jars).find((jar) => jar.startsWith("jamm"))}`,
    ...["-Dcassandra-foreground=yes", `-Dlogback.configurationFile=${folder}/logback.xml`],
    ...properties.map((property) => `-Dcassandra.${property}`),
    "--add-exports=java.rmi/sun.rmi.registry=ALL-UNNAMED",
    ...opened.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    ...["-cp", `${jars}/*`, "org.apache.cassandra.service.CassandraDaemon"],
  ];
  let client: Client;
  async function connect() {
    client = new Client({
      contactPoints: [`127.0.0.1:${port}`],
      localDataCenter: "datacenter1",
      credentials: { username: "cassandra", password: "cassandra" },
      socketOptions: { connectTimeout: 60_000, readTimeout: 120_000 },
      queryOptions: { fetchSize: 1e6 },
      isMetadataSyncEnabled: false,
    });
    await client.connect();
  }
  await server.start("java", java, connect);
  /** Runs statements through the plain driver, and gives the rows of the last. */
  async function query(...statements: string[]) {
    let rows = [];
    for (const statement of statements) ({ rows = [] } = await client.execute(statement));
    return rows.map((row) => row.values());
  }
  await query(
    `CREATE ROLE etl WITH PASSWORD = '${password}' AND LOGIN = true`,
    "CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}",
    "USE shop",
  );
  return {
    port,
    url: `cassandra://etl:${encodeURIComponent(password)}@127.0.0.1:${port}/shop`,
    certificate,
    ca: readFileSync(certificate, "utf8"),
    query,
    /** Kills the server, and resolves when it is back with its data. */
    async restart(whileDown: () => void) {
      await client.shutdown();
      await server.kill();
      whileDown();
      await server.start("java", java, connect);
      await query("USE shop");
    },
    stop: () => client.shutdown().finally(() => server.stop()),
  };
}

/** Stands before the server until the test ends, and drops each request that has the text. Resolves to its port. */
export async function startStallingProxy(port: number, text: string) {
  const headerLength = 9;
  const proxy = createServer((client) => {
    const server = createConnection(port, "127.0.0.1");
    server.on("error", () => client.destroy()).pipe(client);
    client.on("error", () => {}).on("close", () => server.destroy());
    let bytes = Buffer.alloc(0);
    client.on("data", (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      while (bytes.length >= headerLength && bytes.length >= headerLength + bytes.readUInt32BE(5)) {
        const request = bytes.subarray(0, headerLength + bytes.readUInt32BE(5));
        bytes = bytes.subarray(request.length);
        if (!request.includes(text)) server.write(request);
      }
    });
  });
  await new Promise<void>((resolve) => proxy.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void proxy.close());
  return (proxy.address() as AddressInfo).port;
}
