import { constants } from "node:os";
import { basename } from "node:path";
import { messageOf } from "../../src/base/util/errors.js";
import { log } from "../../src/base/util/log.js";
import type { BundledProgram, ClusterAccess, ClusterSubmission } from "../../src/cluster/commands.js";
import type { Master } from "../../src/cluster/managers.js";
import { clusterOf, withCluster } from "../cluster.js";
import { write } from "../output.js";

/** As in Spark, a failure is only a warning, since the program may use no table. */
async function metastoreTokens({ settings, fileSystems }: ClusterAccess): Promise<ClusterSubmission["tokens"]> {
  const configuration = await fileSystems.configuration();
  const setting = (name: string): string | undefined =>
    settings.entries[`hive.metastore.${name}`] ?? configuration.get(`hive.metastore.${name}`);
  const uris = setting("uris");
  const isWanted =
    settings.get("spark.security.credentials.hive.enabled") &&
    settings.entries["spark.sql.catalogImplementation"] !== "in-memory";
  if (!uris || !isWanted || setting("sasl.enabled")?.toLowerCase() !== "true") return undefined;
  try {
    const { hiveTokens } = await import("../../src/sql/catalog/hive/endpoints.js");
    return await hiveTokens(uris, setting, { settings, configuration });
  } catch (error) {
    log.warn(`The application will not be able to use the Hive metastore. ${messageOf(error)}`);
    return undefined;
  }
}

/** Submits a program whose driver runs on the cluster. Once submitted, it goes on whatever becomes of this process. */
export async function runInCluster(bundling: Promise<BundledProgram>, source: string, master: Master): Promise<void> {
  const settings = master.settings.with({
    "spark.app.name": master.settings.get("spark.app.name") ?? basename(source),
  });
  const [program, cluster] = await Promise.all([bundling, clusterOf(master.manager, settings)]);
  const interruption = new AbortController();
  const { signal } = interruption;
  let applicationId: string | undefined;
  const leave = (name: NodeJS.Signals): never => {
    // Commands ask one kind of cluster by default, and an address says that this is another.
    const address = settings.get("spark.master");
    const command = `spindle kill ${address.includes("://") ? `--master ${address} ` : ""}${applicationId}`;
    if (applicationId) log.notice(`${applicationId} goes on running. End it with: ${command}`);
    process.exit(128 + constants.signals[name]);
  };
  const interrupt = (name: NodeJS.Signals): void =>
    applicationId || signal.aborted ? leave(name) : interruption.abort(name);
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt).on("SIGHUP", interrupt);

  const submission: ClusterSubmission = {
    program,
    signal,
    print: (stream, content) => write(process[stream], content),
    onSubmitted(id, webPage) {
      applicationId = id;
      log.notice(`Submitted ${id}${webPage ? `: ${webPage}` : ""}`);
    },
  };
  await withCluster(cluster, async (commands, access) =>
    commands.submit(access, { ...submission, tokens: await metastoreTokens(access) }),
  ).catch((error) => {
    if (signal.aborted) leave(signal.reason);
    throw error;
  });
}
