import { type Cluster, type Consistency, consistencies, locateCluster } from "../../../stores/cassandra/session.js";
import { tableParts } from "../../../stores/cassandra/table.js";
import { SqlError } from "../../types/errors.js";
import { knownOptions, Options } from "../options.js";

export interface CassandraOptions {
  readonly options: Options;
  readonly cluster: Cluster;
  readonly parts: readonly string[];
  readonly consistency: Consistency;
  /** Undefined if the option is not given. */
  numberOf(name: string): number | undefined;
}

const common = ["url", "keyspace", "table", "user", "password", "consistency"];
const forReading = ["numPartitions", "fetchSize", "customSchema", "pushdown"];
const forWriting = ["ttl", "concurrency", "ignoreNulls", "confirm.truncate"];

export function cassandraOptions(given: Readonly<Record<string, unknown>>): CassandraOptions {
  const options = new Options(
    knownOptions(given, [...common, ...forReading, ...forWriting], "cassandra", ["writetime"]),
  );
  const [url, table, keyspace] = ["url", "table", "keyspace"].map((name) => options.text(name));
  if (!url || !table) {
    throw new SqlError(
      "INVALID_OPTIONS.MISSING_OPTION",
      "cassandra needs the options table and url, as in cassandra://HOST/KEYSPACE.",
    );
  }
  const cluster = locateCluster({ url, user: options.text("user"), password: options.text("password") });
  return {
    options,
    cluster,
    parts: tableParts(cluster, keyspace === undefined ? table : [keyspace, table]),
    consistency: options.choice("consistency", Object.keys(consistencies) as Consistency[], "LOCAL_QUORUM"),
    numberOf: (name) => (options.text(name) === undefined ? undefined : options.number(name, 0)),
  };
}
