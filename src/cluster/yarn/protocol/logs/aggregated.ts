import type { HadoopConfiguration } from "../../../../io/hadoop/configuration.js";
import type { ByteStream } from "./byte-stream.js";
import { readTFile, type StoredFile } from "./tfile.js";

export interface AggregatedLog {
  readonly containerId: string;
  readonly name: string;
  /** Valid until the next log is asked for. Read it once, to its end, or not at all. */
  read(offset: number): AsyncIterable<Buffer>;
}

/** Where NodeManagers put an ended application's logs, one file each: since Hadoop 3.3, and before. */
export function aggregatedLogFolders(
  configuration: HadoopConfiguration,
  user: string,
  applicationId: string,
): string[] {
  const own = (name: string): string | undefined => configuration.get(`yarn.log-aggregation.TFile.${name}`);
  const general = (name: string): string | undefined => configuration.get(`yarn.nodemanager.${name}`);
  const home = `${own("remote-app-log-dir") ?? general("remote-app-log-dir") ?? "/tmp/logs"}/${user}`;
  const oldSuffix = general("remote-app-log-dir-suffix") ?? "logs";
  const suffix = own("remote-app-log-dir-suffix") ?? `${oldSuffix}-tfile`;
  const bucket = applicationId.slice(-4);
  const places = [`bucket-${suffix}/${bucket}`, `bucket-${oldSuffix}/${bucket}`, suffix, oldSuffix];
  return [...new Set(places)].map((place) => `${home}/${place}/${applicationId}`);
}

/** As Java's `writeUTF` wrote it. */
async function readText(input: ByteStream): Promise<string> {
  return String(await input.bytes((await input.bytes(2)).readUInt16BE()));
}

/** The logs in one NodeManager's file. */
export async function* readAggregatedLogs(file: StoredFile): AsyncGenerator<AggregatedLog> {
  for await (const { key, value } of readTFile(file)) {
    const containerId = String(key.subarray(2));
    // The other records are the format's version, the owner and who may look.
    if (!containerId.startsWith("container_")) await value.skipRest();
    while (await value.hasMore()) {
      const name = await readText(value);
      let unread = Number(await readText(value));
      yield {
        containerId,
        name,
        async *read(offset) {
          const length = unread;
          unread = 0;
          await value.skip(Math.min(offset, length));
          yield* value.pieces(length - offset);
        },
      };
      await value.skip(unread);
    }
  }
}
