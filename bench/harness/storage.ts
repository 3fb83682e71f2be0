import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { basename } from "node:path";
import { HadoopCluster } from "../../docker/cluster/cluster.js";
import { Settings } from "../../src/base/conf/settings.js";
import type { FileSystem } from "../../src/io/fs/file-system.js";
import { FileSystems } from "../../src/io/fs/file-systems.js";

/** An output folder's part files, one after the other. */
export async function* readParts(fileSystem: FileSystem, folder: string): AsyncIterable<Uint8Array> {
  for (const { path } of await fileSystem.list(folder)) {
    if (basename(path).startsWith("part-")) yield* fileSystem.read(path);
  }
}

/** The benchmark's cluster, and its folder there. */
export class Hadoop {
  private readonly uploads = new Map<string, Promise<string>>();

  private constructor(
    readonly cluster: HadoopCluster,
    private readonly isOwn: boolean,
    private readonly fileSystems: FileSystems,
    readonly hdfs: FileSystem,
    readonly folder: string,
  ) {}

  /** Starts a test cluster, unless `running` names the folder of one. */
  static async connect(running: string | undefined): Promise<Hadoop> {
    if (!running) console.error("Starting Hadoop");
    const cluster = running ? HadoopCluster.open(running) : await HadoopCluster.start();
    Object.assign(process.env, cluster.environment);
    const fileSystems = new FileSystems(new Settings());
    const folder = await fileSystems.qualify(`/tmp/bench-${randomUUID()}`);
    return new Hadoop(cluster, !running, fileSystems, await fileSystems.get(folder), folder);
  }

  /** Copies a local file to HDFS, once. Anyone may read it, so NodeManagers keep it between applications. */
  upload(file: string, blockMb = 128): Promise<string> {
    const key = `${blockMb} ${file}`;
    const path = `${this.folder}/${this.uploads.size}-${basename(file)}`;
    const upload =
      this.uploads.get(key) ??
      this.hdfs
        .write(path, createReadStream(file, { highWaterMark: 2 ** 20 }), { blockSize: blockMb * 2 ** 20 })
        .then(() => path);
    this.uploads.set(key, upload);
    return upload;
  }

  /** The part that an application's id shares with those of its containers. */
  async applicationNumber(tag: string): Promise<string> {
    const reply = await fetch(`${this.cluster.urls.resourcemanager}/ws/v1/cluster/apps?applicationTags=${tag}`);
    const { apps } = (await reply.json()) as { apps?: { app?: { id: string }[] } };
    if (apps?.app?.length !== 1) throw new Error(`YARN does not have exactly one application with the tag ${tag}.`);
    return apps.app[0].id.replace("application_", "");
  }

  async close(): Promise<void> {
    try {
      if (!this.isOwn) await this.hdfs.delete(this.folder, { recursive: true });
    } finally {
      await this.fileSystems.close();
      if (this.isOwn) await this.cluster.stop();
    }
  }
}
