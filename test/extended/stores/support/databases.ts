import { chmodSync, chownSync, mkdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { createConnection } from "mysql2/promise";
import pg from "pg";
import { freePortBlock } from "../../../../docker/cluster/ports.js";
import { run } from "../../../../scripts/setup/run.js";
import { ensureDatabases } from "../../../../scripts/setup/stores.js";
import { ServerProcesses } from "./server-process.js";

export const password = "s3cr:t/p@ss&word";

export interface TestDatabase {
  readonly product: "mysql" | "postgresql";
  readonly port: number;
  /** With the user and the password in it. */
  readonly url: string;
  /** The server's self-signed certificate, if it has one. */
  readonly certificate: string;
  /** Through a connection that shares no code with Spindle's. Every value is the server's own text. */
  query(sql: string): Promise<(string | null)[][]>;
  stop(): Promise<void>;
}

function urlOf(product: string, port: number): string {
  return `jdbc:${product}://127.0.0.1:${port}/shop?user=etl&password=${encodeURIComponent(password)}`;
}

export function makeCertificate(folder: string): { key: string; certificate: string } {
  const [key, certificate] = [join(folder, "server.key"), join(folder, "server.crt")];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost".split(" ");
  run("openssl", [...request, "-addext", "subjectAltName=DNS:localhost", "-keyout", key, "-out", certificate]);
  chmodSync(key, 0o600);
  return { key, certificate };
}

// Both servers have defaults that a careless client would trip over: an odd time zone, and loose or lossy formats.

export async function startMariaDb({ tls = false } = {}): Promise<TestDatabase> {
  ensureDatabases();
  const server = new ServerProcesses("mariadb");
  const { folder } = server;
  const port = await freePortBlock();
  const { key, certificate } = makeCertificate(folder);
  const common = ["--no-defaults", `--datadir=${folder}/data`, `--user=${userInfo().username}`];
  run("mariadb-install-db", [...common, "--skip-test-db", "--skip-name-resolve", "--innodb-flush-method=nosync"]);
  const accounts = `CREATE DATABASE shop CHARACTER SET utf8mb4; CREATE USER etl IDENTIFIED BY '${password}'; GRANT ALL ON *.* TO etl WITH GRANT OPTION;`;
  writeFileSync(join(folder, "init.sql"), accounts.replaceAll("; ", ";\n"));
  async function query(sql: string) {
    const options = { host: "127.0.0.1", port, user: "etl", password, database: "shop", multipleStatements: true };
    const connection = await createConnection({
      ...options,
      rowsAsArray: true,
      typeCast: (field) => field.string("utf8"),
    });
    return (await connection.query(sql).finally(() => connection.end()))[0] as string[][];
  }
  const args = [
    ...common,
    ...["--bind-address=127.0.0.1", `--port=${port}`, `--socket=${folder}/socket`, "--skip-name-resolve"],
    ...[`--init-file=${folder}/init.sql`, "--default-time-zone=+05:45", "--sql-mode=", `--tmpdir=${folder}`],
    ...["--innodb-flush-log-at-trx-commit=0", "--innodb-buffer-pool-size=512M", "--innodb-log-file-size=256M"],
    ...(tls ? [`--ssl-key=${key}`, `--ssl-cert=${certificate}`] : []),
  ];
  await server.start("/usr/sbin/mariadbd", args, () => query("SELECT 1"));
  return { product: "mysql", port, url: urlOf("mysql", port), certificate, query, stop: () => server.stop() };
}

export async function startPostgresql({ tls = false } = {}): Promise<TestDatabase> {
  const programs = ensureDatabases();
  const server = new ServerProcesses("postgresql");
  const { folder } = server;
  const port = await freePortBlock();
  const { key, certificate } = makeCertificate(folder);
  const data = join(folder, "data");
  mkdirSync(data, { mode: 0o700 });
  writeFileSync(join(folder, "password"), password);
  // PostgreSQL refuses to run as root.
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(run("id", [flag, "nobody"])));
  const account = process.getuid?.() === 0 ? { uid, gid } : undefined;
  if (account) for (const path of [data, key]) chownSync(path, uid, gid);
  const options = ["-U", "etl", `--pwfile=${folder}/password`, "-A", "scram-sha-256", "-E", "UTF8", "--no-locale"];
  run(join(programs, "initdb"), ["-D", data, "--no-sync", ...options], { ...account, cwd: folder });
  async function query(sql: string, database = "shop") {
    const types = { getTypeParser: () => String };
    const client = new pg.Client({ host: "127.0.0.1", port, user: "etl", password, database, types });
    await client.connect();
    return (await client.query({ text: sql, rowMode: "array" }).finally(() => client.end())).rows;
  }
  const settings = [
    ...["listen_addresses=127.0.0.1", `port=${port}`, "unix_socket_directories=", "fsync=off", "jit=off"],
    ...["timezone=Asia/Kathmandu", "datestyle=German", "bytea_output=escape", "extra_float_digits=-3"],
    ...(tls ? ["ssl=on", `ssl_key_file=${key}`, `ssl_cert_file=${certificate}`] : []),
  ];
  const args = ["-D", data, ...settings.flatMap((setting) => ["-c", setting])];
  const probe = () => query("CREATE DATABASE shop", "postgres");
  await server.start(join(programs, "postgres"), args, probe, { ...account, killSignal: "SIGQUIT" });
  return { product: "postgresql", port, url: urlOf("postgresql", port), certificate, query, stop: () => server.stop() };
}

export const starters = { MariaDB: startMariaDb, PostgreSQL: startPostgresql };
