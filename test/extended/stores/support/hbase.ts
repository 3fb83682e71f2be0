import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePortBlock } from "../../../../docker/cluster/ports.js";
import { hbaseJarFolder } from "../../../../scripts/setup/stores.js";
import { ServerProcesses } from "./server-process.js";

const opened = [
  "java.nio",
  "sun.nio.ch",
  "java.lang",
  "java.lang.reflect",
  "java.util",
  "java.util.concurrent",
  "jdk.internal.misc",
];

const logging =
  "log4j.rootLogger=WARN,out\nlog4j.appender.out=org.apache.log4j.ConsoleAppender\n" +
  "log4j.appender.out.layout=org.apache.log4j.SimpleLayout\n";

function siteFile(folder: string, port: number): string {
  const settings = {
    "hbase.tmp.dir": `${folder}/tmp`,
    "hbase.rootdir": `file://${folder}/data`,
    "hbase.unsafe.stream.capability.enforce": false,
    "hbase.wal.provider": "filesystem",
    "hbase.zookeeper.quorum": "127.0.0.1",
    "hbase.zookeeper.property.clientPort": port + 1,
    "hbase.zookeeper.property.clientPortAddress": "127.0.0.1",
    "hbase.master.hostname": "localhost",
    "hbase.master.ipc.address": "127.0.0.1",
    "hbase.master.port": port + 2,
    "hbase.master.info.port": -1,
    "hbase.master.wait.on.regionservers.timeout": 500,
    "hbase.master.wait.on.regionservers.interval": 200,
    "hbase.unsafe.regionserver.hostname": "localhost",
    "hbase.regionserver.ipc.address": "127.0.0.1",
    "hbase.regionserver.port": port + 3,
    "hbase.regionserver.info.port": -1,
    "hbase.rest.host": "127.0.0.1",
    "hbase.rest.port": port,
    "hbase.rest.info.port": -1,
    "hbase.table.sanity.checks": false,
  };
  const properties = Object.entries(settings).map(
    ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`,
  );
  return `<configuration>\n${properties.join("\n")}\n</configuration>\n`;
}

/** The gateway can neither split a table nor make one with regions, so HBase's own client does. */
const createTables = `
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.util.Bytes;

public class CreateTables {
  public static void main(String[] names) throws Exception {
    byte[][] cuts = { Bytes.toBytesBinary("@"), Bytes.toBytesBinary("\\\\x80\\\\x00"), Bytes.toBytesBinary("\\\\xC0\\\\xFF") };
    try (Connection connection = ConnectionFactory.createConnection(); Admin admin = connection.getAdmin()) {
      for (String name : names) {
        admin.createTable(TableDescriptorBuilder.newBuilder(TableName.valueOf(name))
          .setColumnFamily(ColumnFamilyDescriptorBuilder.of("a"))
          .setColumnFamily(ColumnFamilyDescriptorBuilder.of("b")).build(), cuts);
      }
    }
  }
}`;

/** Starts HBase standalone and its REST gateway. Each table has the families a and b, in four regions. */
export async function startHBase(tables: string[]) {
  const jars = hbaseJarFolder();
  const server = new ServerProcesses("hbase");
  const { folder } = server;
  const port = await freePortBlock();
  const url = `http://127.0.0.1:${port}`;
  writeFileSync(join(folder, "hbase-site.xml"), siteFile(folder, port));
  writeFileSync(join(folder, "CreateTables.java"), createTables);
  writeFileSync(join(folder, "log4j.properties"), logging);
  const java = [
    ...["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx1g", "-Djava.net.preferIPv4Stack=true"],
    ...opened.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    ...["-cp", `${folder}:${jars}/*`],
  ];
  async function get(path: string, gateway = url) {
    const reply = await fetch(`${gateway}/${path}`, {
      headers: { Accept: "application/json" },
      signal: AbortSignal.timeout(60_000),
    });
    if (!reply.ok) throw new Error(`${path}: ${reply.status}`);
    return reply.json();
  }
  const started = (path: string) => () => get(path);
  await Promise.all([
    server.start("java", [...java, "org.apache.hadoop.hbase.master.HMaster", "start"], started("status/cluster")),
    server.start("java", [...java, "org.apache.hadoop.hbase.rest.RESTServer", "start"], started("version/rest")),
  ]);
  await server.run("java", [...java, "CreateTables.java", ...tables]);
  /** Starts a second gateway, which refuses to change anything or to open a scanner. */
  async function startReadOnly() {
    const other = `http://127.0.0.1:${port + 4}`;
    const args = [...java, "org.apache.hadoop.hbase.rest.RESTServer", "start", "--readonly", "--port", `${port + 4}`];
    await server.start("java", args, () => get("version/rest", other));
    return other;
  }
  return { url, get, startReadOnly, stop: () => server.stop() };
}
