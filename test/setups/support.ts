import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, vi } from "vitest";
import { type ClusterOptions, HadoopCluster } from "../../docker/cluster/cluster.js";
import type { Daemon, Plan } from "../../docker/cluster/plan.js";
import { testFileSystemContract } from "../support/file-system-contract.js";
import { clusterFileSystems } from "../support/hadoop.js";
import { type JobOptions, putWords, stopJobs, submitWordCount } from "../support/word-count-job.js";

/**
 * A cluster for the tests of the enclosing `describe`, with the input of word count in it. With SPINDLE_TEST_KEEP it
 * stays up in that folder, and the next run uses it again.
 */
export function useCluster(name: string, options: ClusterOptions, prepare?: (cluster: HadoopCluster) => Promise<void>) {
  const folder = process.env.SPINDLE_TEST_KEEP && join(process.env.SPINDLE_TEST_KEEP, name);
  let cluster: HadoopCluster;

  beforeAll(async () => {
    const kept = folder && existsSync(join(folder, "words.txt")) ? HadoopCluster.open(folder) : undefined;
    const isRunning = kept?.daemons.some((daemon) => kept.pid(daemon) !== undefined);
    const place = folder ? { folder, detached: true } : {};
    cluster = kept && isRunning ? kept : await HadoopCluster.start({ nodeManagers: 1, ...options, ...place });
    for (const [variable, value] of Object.entries(cluster.environment)) vi.stubEnv(variable, value);
    if (isRunning) return;
    await prepare?.(cluster);
    await putWords(cluster);
  });

  afterAll(async () => {
    await stopJobs();
    vi.unstubAllEnvs();
    if (!folder) await cluster?.stop();
  });
  return () => cluster;
}

export function changeDaemons(plan: Plan, names: RegExp, change: (daemon: Daemon) => Partial<Daemon>): Plan {
  const daemons = plan.daemons.map((daemon) => (names.test(daemon.name) ? { ...daemon, ...change(daemon) } : daemon));
  return { ...plan, daemons };
}

/** Without it, a JAXB from before Java 17 fails to start. */
export const oldJaxbOption = "-Dcom.sun.xml.bind.v2.bytecode.ClassTailor.noOptimize=true";

export const security = (cluster: HadoopCluster, file: string) => join(cluster.folder, "security", file);

/** For a set-up that has no encryption zone. */
export function withoutKms({ daemons, urls: { kms: _, ...urls }, serverSite, ...plan }: Plan): Plan {
  const { "hadoop.security.key.provider.path": __, ...rest } = serverSite;
  return { ...plan, urls, serverSite: rest, daemons: daemons.filter(({ name }) => name !== "kms") };
}

/** The text of a file of settings that no site file takes. */
export function siteXml(site: Record<string, string>): string {
  const property = ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`;
  return `<configuration>${Object.entries(site).map(property).join("\n")}</configuration>`;
}

/** Word count, with its output in a new folder under `parent`. */
export function wordCountInto(cluster: HadoopCluster, parent: string, flags: string[], options: JobOptions = {}) {
  const name = randomUUID();
  return { ...submitWordCount(cluster, flags, { ...options, output: `${parent}/${name}` }), name };
}

/** Spindle's file system for a path of the cluster, and the path in full. */
export async function openPath(cluster: HadoopCluster, path: string, settings: Record<string, string> = {}) {
  const ca = join(cluster.folder, "security/ca.pem");
  const trust = existsSync(ca) ? { "spindle.hadoop.ssl.caFile": ca } : {};
  const fileSystems = await clusterFileSystems(cluster, { ...trust, ...settings });
  const qualified = await fileSystems.qualify(path);
  return [await fileSystems.get(qualified), qualified] as const;
}

/** What every file system must do, in new folders under `parent`. */
export function testFilesIn(parent: string, clusterOf: () => HadoopCluster, settingsOf = () => ({})) {
  testFileSystemContract(async () => {
    const [fs, folder] = await openPath(clusterOf(), `${parent}/${randomUUID()}`, settingsOf());
    await fs.mkdir(folder);
    return { fs, folder };
  });
}
