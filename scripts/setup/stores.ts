// The servers of the `stores` suite.
import { existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mavenJarFolder } from "./maven.js";
import { pythonWith } from "./python.js";
import { ensureSystemPackages } from "./system-packages.js";

const postgresRoot = "/usr/lib/postgresql";
const servicePolicy = "/usr/sbin/policy-rc.d";

/** Installs MariaDB and PostgreSQL, starting no service, and returns the folder of PostgreSQL's programs. */
export function ensureDatabases(): string {
  const forbidServices = process.getuid?.() === 0 && !existsSync(servicePolicy);
  if (forbidServices) writeFileSync(servicePolicy, "#!/bin/sh\nexit 101\n", { mode: 0o755 });
  try {
    ensureSystemPackages([
      { name: "mariadb-server-core", provides: "/usr/sbin/mariadbd" },
      { name: "mariadb-client-core", provides: "my_print_defaults" },
      { name: "postgresql", provides: postgresRoot },
    ]);
  } finally {
    if (forbidServices) rmSync(servicePolicy);
  }
  return join(postgresRoot, String(Math.max(...readdirSync(postgresRoot).map(Number))), "bin");
}

/** The interpreter that has moto, an S3 server. Its `server` extra would bring the libraries of all other services. */
export function motoPython(): string {
  return pythonWith("moto", ["moto[s3]>=5.1,<6", "flask", "flask-cors"]);
}

/** The folder of the jars of HBase and its REST gateway. The gateway could not be fetched for the server's release. */
export function hbaseJarFolder(): string {
  const artifacts = ["org.apache.hbase:hbase-server:2.6.4-hadoop3", "org.apache.hbase:hbase-rest:2.6.1"];
  // The gateway would bring that of Hadoop 2.
  artifacts.push("org.apache.hadoop:hadoop-auth:3.4.2");
  return mavenJarFolder("hbase-2.6", artifacts, ["org.apache.hbase:hbase-mapreduce"]);
}

/** The folder of the jars of Apache Cassandra's server. */
export function cassandraJarFolder(): string {
  return mavenJarFolder("cassandra-5.0", ["org.apache.cassandra:cassandra-all:5.0.9"]);
}
