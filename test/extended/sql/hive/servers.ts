import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { vi } from "vitest";
import { sparkHome, sparkPython } from "../../../../scripts/setup/spark.js";

const here = import.meta.dirname;
const quickJava = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xshare:auto"];

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export function writeSite(path: string, settings: Record<string, unknown>): void {
  const properties = Object.entries(settings).map(
    ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`,
  );
  writeFileSync(path, `<configuration>\n${properties.join("\n")}\n</configuration>\n`);
}

/** Resolves, to a function that stops it, once the process listens. */
export async function startServer(command: string, args: string[], port: number, folder: string, env = {}) {
  const logPath = join(folder, `${port}.log`);
  const log = openSync(logPath, "a");
  const child = spawn(command, args, { cwd: folder, env: { ...process.env, ...env }, stdio: ["ignore", log, log] });
  const ended = once(child, "close");
  const stop = async () => void (child.kill("SIGKILL") && (await ended));
  const listens = async () => {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect");
    socket.destroy();
  };
  try {
    await vi.waitFor(() => (child.exitCode === null ? listens() : undefined), { timeout: 240_000, interval: 300 });
    await listens();
  } catch {
    await stop();
    throw new Error(`${command} did not start:\n${readFileSync(logPath, "utf8").slice(-3000)}`);
  }
  return stop;
}

/** Hive's own metastore on Derby, from the jars that Spark ships. Its database stays in `folder`. */
export async function startMetastore(
  folder: string,
  port: number,
  hiveSite = {},
  coreSite = {},
  javaFlags: string[] = [],
) {
  const [conf, jars] = [join(folder, "conf"), join(sparkHome(), "jars/*")];
  mkdirSync(conf, { recursive: true });
  execFileSync("javac", ["-proc:none", "-cp", jars, "-d", conf, join(here, "HiveAuthUtils.java")]);
  writeSite(join(conf, "core-site.xml"), coreSite);
  writeSite(join(conf, "hive-site.xml"), {
    "javax.jdo.option.ConnectionURL": `jdbc:derby:${folder}/database;create=true`,
    "datanucleus.schema.autoCreateAll": true,
    "hive.metastore.schema.verification": false,
    "hive.async.log.enabled": false,
    "hive.metastore.server.min.threads": 4,
    "hive.metastore.warehouse.dir": `file://${folder}/warehouse`,
    ...hiveSite,
  });
  const main = ["org.apache.hadoop.hive.metastore.HiveMetaStore", "-p", String(port)];
  const flags = [...quickJava, "-Dderby.system.durability=test", ...javaFlags];
  return startServer("java", [...flags, "-cp", `${conf}:${jars}`, ...main], port, folder);
}

/** A real Spark that takes one statement at a time. */
export function startSpark(folder: string, settings: Record<string, string>) {
  const all = {
    "spark.ui.enabled": "false",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.codegen.wholeStage": "false",
    "spark.driver.extraJavaOptions": quickJava.join(" "),
    ...settings,
  };
  const child = spawn(sparkPython(), [join(here, "spark.py"), JSON.stringify(all)], {
    cwd: folder,
    stdio: ["pipe", "pipe", openSync(join(folder, "spark.log"), "a")],
  });
  const ended = once(child, "close");
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async run(statement: string): Promise<{ schema: string; rows: (string | null)[][] }> {
      child.stdin.write(`${JSON.stringify(statement)}\n`);
      for (let line = await lines.next(); !line.done; line = await lines.next()) {
        if (!line.value.startsWith("answer ")) continue;
        const { error, ...answer } = JSON.parse(line.value.slice("answer ".length));
        if (error) throw new Error(`Spark failed on ${statement}\n${error}`);
        return answer;
      }
      throw new Error(`Spark ended:\n${readFileSync(join(folder, "spark.log"), "utf8").slice(-3000)}`);
    },
    async stop() {
      child.stdin.end();
      await ended;
    },
  };
}
