import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, SpindleError } from "../../base/util/errors.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { nameOf } from "../../io/fs/path.js";
import { hadoopUser } from "../../io/hadoop/configuration.js";
import { gatewayUrl } from "../../io/hadoop/gateway.js";
import { ConnectionError } from "../../io/hadoop/http-errors.js";
import { executorListName } from "./launch.js";
import { webScheme } from "./protocol/addresses.js";
import type { ContainerAddress } from "./protocol/client.js";
import { type AggregatedLog, aggregatedLogFolders, readAggregatedLogs } from "./protocol/logs/aggregated.js";
import { AbsentLogError, readNodeLog } from "./protocol/logs/node-logs.js";
import { type ApplicationReport, hasEnded } from "./protocol/replies.js";
import type { ResourceManager } from "./protocol/resource-manager.js";

export interface LoggedContainer extends ContainerAddress {
  /** Undefined for an ApplicationMaster's container, which in cluster mode holds the driver. */
  readonly executorId?: string;
}

export interface LogFile {
  readonly container: LoggedContainer;
  readonly name: string;
}

export type LogSink = (file: LogFile, bytes: Buffer) => Promise<void> | void;

const aggregationPatienceMs = 30_000;

const keyOf = (containerId: string, name: string): string => `${containerId}/${name}`;

export function outputOf(containers: readonly LoggedContainer[]): LogFile[] {
  return containers.flatMap((container) => ["stdout", "stderr"].map((name) => ({ container, name })));
}

/**
 * An application's logs, from its nodes while they have them, and then from where YARN has gathered them.
 * `report` is the latest that the caller has, and undefined if the ResourceManager has forgotten the application.
 */
export class ApplicationLogs {
  /** The last reason why a node did not give a log. */
  problem: string | undefined;
  private readonly offsets = new Map<string, number>();
  private executorList = "";

  constructor(
    private readonly applicationId: string,
    private readonly resourceManager: ResourceManager,
    private readonly fileSystems: FileSystems,
  ) {}

  async masters(report: ApplicationReport | undefined): Promise<LoggedContainer[]> {
    if (report) return this.resourceManager.masterContainers(this.applicationId);
    const found: LoggedContainer[] = [];
    for await (const { containerId, name } of this.aggregated(report, [])) {
      if (name === executorListName) found.push({ containerId, nodeAddress: "" });
    }
    return found.sort((a, b) => (a.containerId < b.containerId ? -1 : 1));
  }

  async executors(masters: LoggedContainer[], report: ApplicationReport | undefined): Promise<LoggedContainer[]> {
    const lists = masters.map((container) => ({ container, name: executorListName }));
    await this.read(lists, report, (_, bytes) => {
      this.executorList += bytes;
    });
    return [...this.executorList.matchAll(/^(\d+) (container_\w+) (\S+)\n/gm)].map(
      ([, executorId, containerId, nodeAddress]) => ({ executorId, containerId, nodeAddress }),
    );
  }

  /** Hands `sink` what each file has gained since it was last read. Returns the files that were not to be had. */
  async read(files: readonly LogFile[], report: ApplicationReport | undefined, sink: LogSink): Promise<LogFile[]> {
    const missing = new Map(files.map((file) => [keyOf(file.container.containerId, file.name), file]));
    const copy = async (key: string, read: (offset: number) => AsyncIterable<Buffer>): Promise<void> => {
      for await (const bytes of read(this.offsets.get(key) ?? 0)) {
        this.offsets.set(key, (this.offsets.get(key) ?? 0) + bytes.length);
        await sink(missing.get(key) as LogFile, bytes);
      }
      missing.delete(key);
    };
    const isBehindGateway = gatewayUrl(this.fileSystems.settings, "resourceManager") !== undefined;
    // Only these are waited for. A node that is lost will never hand its logs over.
    const coming = new Set(isBehindGateway ? missing.keys() : []);
    if (report && report.logAggregation !== "SUCCEEDED" && !isBehindGateway) {
      const [http, configuration] = await Promise.all([this.fileSystems.http(), this.fileSystems.configuration()]);
      const silent = new Set<string>();
      for (const [key, { container, name }] of missing) {
        if (container.nodeAddress === "") coming.add(key);
        if (container.nodeAddress === "" || silent.has(container.nodeAddress)) continue;
        const log = { ...container, name, origin: `${webScheme(configuration)}://${container.nodeAddress}` };
        await copy(key, (offset) => readNodeLog(http, log, offset)).catch((error) => {
          if (!(error instanceof SpindleError)) throw error;
          this.problem = error.message;
          if (error instanceof AbsentLogError) coming.add(key);
          if (error instanceof ConnectionError) silent.add(container.nodeAddress);
        });
      }
    }
    if (report && (!hasEnded(report) || report.logAggregation === "DISABLED")) return [...missing.values()];

    // A node deletes its copy a moment before the gathered one appears.
    const giveUpAt = performance.now() + aggregationPatienceMs;
    for (let latest = report; missing.size > 0; latest = await this.resourceManager.find(this.applicationId)) {
      for await (const log of this.aggregated(report, [...missing.values()])) {
        const key = keyOf(log.containerId, log.name);
        if (missing.has(key)) await copy(key, log.read);
        if (missing.size === 0) return [];
      }
      const isComing = [...coming].some((key) => missing.has(key));
      if (!isComing || !/^(NOT_START|RUNNING)/.test(latest?.logAggregation ?? "") || performance.now() > giveUpAt)
        break;
      await sleep(250);
    }
    return [...missing.values()];
  }

  /** Starts with the nodes that `wanted` ran on. */
  private async *aggregated(report: ApplicationReport | undefined, wanted: LogFile[]): AsyncGenerator<AggregatedLog> {
    const { fileSystems, applicationId } = this;
    const user = report?.user ?? hadoopUser(fileSystems.settings) ?? "";
    const hosts = new Set(wanted.map(({ container }) => container.nodeAddress.replace(/:\d+$/, "")));
    const rank = ({ path }: { path: string }): number => (hosts.has(nameOf(path).replace(/(_\d+)+$/, "")) ? 0 : 1);
    for (const place of aggregatedLogFolders(await fileSystems.configuration(), user, applicationId)) {
      const folder = await fileSystems.qualify(place);
      const fileSystem = await fileSystems.get(folder);
      const files = await fileSystem.list(folder).catch((error) => {
        if (codeOf(error) !== "ENOENT") throw error;
      });
      if (!files) continue;
      for (const file of files.filter(({ path }) => !path.endsWith(".tmp")).sort((a, b) => rank(a) - rank(b))) {
        yield* readAggregatedLogs({
          ...file,
          read: (offset, length) => fileSystem.read(file.path, { offset, length }),
        });
      }
      return;
    }
  }
}
