import { randomBytes } from "node:crypto";
import { userInfo } from "node:os";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { inject, onTestFinished } from "vitest";
import WebHDFS from "webhdfs";
import { HadoopCluster } from "../../docker/cluster/cluster.js";
import { Settings } from "../../src/base/conf/settings.js";
import { FileSystems } from "../../src/io/fs/file-systems.js";
import { HadoopConfiguration } from "../../src/io/hadoop/configuration.js";

declare module "vitest" {
  interface ProvidedContext {
    hadoopConfDir: string;
  }
}

/** HADOOP_CONF_DIR of the cluster that the suite's `setup.ts` provides. */
export function hadoopConfDir(): string {
  return inject("hadoopConfDir");
}

/** That cluster. Other test files use it too, so a test that harms daemons starts its own with `HadoopCluster.start`. */
export function testCluster(): HadoopCluster {
  return HadoopCluster.open(dirname(hadoopConfDir()));
}

/** Makes an empty folder and returns it as `hdfs://host:port/tmp/...`. */
export async function freshHdfsFolder(cluster = testCluster()): Promise<string> {
  const path = `/tmp/test-${randomBytes(6).toString("hex")}`;
  await independentHdfs(cluster).mkdir(path);
  return `${cluster.site["fs.defaultFS"]}${path}`;
}

/** The `webhdfs` package, a client that shares no code with Spindle's. Takes plain or `hdfs://` paths. */
export function independentHdfs(cluster = testCluster(), nameNode = "namenode") {
  const { hostname, port } = new URL(cluster.urls[nameNode]);
  const client = WebHDFS.createClient({ user: userInfo().username, host: hostname, port });
  // The package sends paths as they are given.
  const encoded = (path: string) =>
    path
      .replace(/^\w+:\/\/[^/]*/, "")
      .split("/")
      .map(encodeURIComponent)
      .join("/");
  const call = (method: string, path: string) => promisify(client[method]).call(client, encoded(path));

  const stat = (path: string): Promise<{ type: string; length: number; permission: string; owner: string }> =>
    call("stat", path);
  const list = async (path: string): Promise<string[]> =>
    (await call("readdir", path)).map((entry: { pathSuffix: string }) => entry.pathSuffix);
  const read = async (path: string): Promise<Buffer> => {
    // The package returns some error pages as content, which the length gives away.
    const { length } = await stat(path);
    const content = length === 0 ? Buffer.alloc(0) : await call("readFile", path);
    if (content.length !== length) throw new Error(`Read ${content.length} of the ${length} bytes of ${path}.`);
    return content;
  };
  return {
    stat,
    list,
    read,
    mkdir: (path: string): Promise<void> => call("mkdir", path),
    /** The lines of a job's output folder, part by part. */
    async readLines(folder: string): Promise<string[]> {
      const parts = (await list(folder)).filter((name) => name.startsWith("part-"));
      const contents = await Promise.all(parts.map((name) => read(`${folder}/${name}`)));
      return contents.flatMap((content) => content.toString().split("\n").slice(0, -1));
    },
  };
}

/** Spindle's own file systems for a cluster, closed when the test ends. */
export async function clusterFileSystems(cluster = testCluster(), settings: Record<string, string> = {}) {
  const configuration = await HadoopConfiguration.load(new Settings(), { HADOOP_CONF_DIR: cluster.confDir });
  const fileSystems = new FileSystems(new Settings({ ...configuration.toSettings(), ...settings }));
  onTestFinished(() => fileSystems.close());
  return fileSystems;
}
