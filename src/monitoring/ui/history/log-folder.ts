import type { Settings } from "../../../base/conf/settings.js";
import { codeOf, messageOf } from "../../../base/util/errors.js";
import type { FileStatus, FileSystem } from "../../../io/fs/file-system.js";
import { nameOf } from "../../../io/fs/path.js";
import { EventLogReader } from "../../events/log/reader.js";
import type { Applications } from "../api/routes.js";
import type { Listing } from "../pages/applications.js";
import { Application, type ApplicationSummary } from "../state/application.js";

/** The application's start is this near the top of a log, and its end this near the bottom. */
const headBytes = 4 << 20;
const tailBytes = 16 << 10;
const filesAtOnce = 8;

type Entry = { file: FileStatus } & ({ summary: ApplicationSummary } | { problem: string });

interface Replay {
  readonly application: Application;
  readonly reader: EventLogReader;
  /** The reads so far, which must not overlap. */
  done: Promise<void>;
}

/** A folder of event logs. Listing it reads only their two ends; a log is replayed when it is opened. */
export class LogFolder implements Applications {
  private entries = new Map<string, Entry>();
  private scanning: Promise<void> | undefined;
  private freshUntil = 0;
  /** By path, least recently used first. */
  private readonly replays = new Map<string, Replay>();

  constructor(
    private readonly folder: string,
    private readonly fileSystem: FileSystem,
    private readonly settings: Settings,
  ) {}

  async listing(): Promise<Listing> {
    await this.refresh();
    const entries = [...this.entries.values()];
    return {
      folder: this.folder,
      applications: entries.flatMap((entry) => ("summary" in entry ? entry.summary : [])),
      unreadable: entries.flatMap((entry) =>
        "problem" in entry ? { name: nameOf(entry.file.path), reason: entry.problem } : [],
      ),
    };
  }

  async list(): Promise<readonly ApplicationSummary[]> {
    return (await this.listing()).applications;
  }

  async find(appId: string, attemptId: string | undefined): Promise<Application | undefined> {
    const attempt = async (): Promise<Application | undefined> => {
      await this.refresh();
      const [latest] = [...this.entries.values()]
        .filter((entry) => "summary" in entry)
        .filter(
          ({ summary }) => summary.appId === appId && (attemptId === undefined || attemptId === summary.attemptId),
        )
        .sort((a, b) => b.summary.startTime - a.summary.startTime || b.file.length - a.file.length);
      return latest && this.replay(latest.file);
    };
    const found = await attempt().catch((error) => {
      if (codeOf(error) !== "ENOENT") throw error;
    });
    if (found) return found;
    // The log may have appeared, or lost its ".inprogress", since the folder was listed.
    this.freshUntil = 0;
    return attempt();
  }

  private async refresh(): Promise<void> {
    if (Date.now() < this.freshUntil) return;
    this.scanning ??= this.scan().finally(() => {
      this.scanning = undefined;
    });
    await this.scanning;
  }

  private async scan(): Promise<void> {
    const children = await this.fileSystem.list(this.folder).catch((error) => {
      if (codeOf(error) !== "ENOENT") throw error;
      return [];
    });
    const waiting = children.filter((file) => !/^[._]/.test(nameOf(file.path)));
    const entries = new Map<string, Entry>();
    const work = async (): Promise<void> => {
      for (let file = waiting.pop(); file; file = waiting.pop()) {
        const known = this.entries.get(file.path);
        const same = known?.file.length === file.length && known.file.modificationTime === file.modificationTime;
        try {
          entries.set(file.path, same && "summary" in known ? known : await this.examine(file));
        } catch (error) {
          if (codeOf(error) !== "ENOENT") entries.set(file.path, { file, problem: messageOf(error) });
        }
      }
    };
    await Promise.all(Array.from({ length: filesAtOnce }, work));
    this.entries = entries;
    for (const path of this.replays.keys()) if (!entries.has(path)) this.replays.delete(path);
    this.freshUntil = Date.now() + this.settings.get("spark.history.fs.update.interval");
  }

  private async examine(file: FileStatus): Promise<Entry> {
    if (file.isDirectory || /\.(lz4|lzf|snappy|zstd)(\.inprogress)?$/.test(file.path)) {
      return { file, problem: "Folders and compressed logs are not read." };
    }
    const ends = new Application(this.settings, false);
    await new EventLogReader().read(this.fileSystem.read(file.path, { length: headBytes }), (event) => {
      ends.apply(event);
      return event.type === "applicationStart";
    });
    if (!ends.start) return { file, problem: "It does not begin like an event log." };
    const tail = this.fileSystem.read(file.path, { offset: Math.max(0, file.length - tailBytes) });
    await new EventLogReader().read(tail, (event) => ends.apply(event));
    return { file, summary: ends.summary as ApplicationSummary };
  }

  /** Reads only what has been added since the last time. */
  private async replay({ path, length }: FileStatus): Promise<Application> {
    const replay = this.replays.get(path) ?? {
      application: new Application(this.settings, false),
      reader: new EventLogReader(),
      done: Promise.resolve(),
    };
    this.replays.delete(path);
    this.replays.set(path, replay);
    for (const old of [...this.replays.keys()].slice(0, -this.settings.get("spark.history.retainedApplications"))) {
      this.replays.delete(old);
    }
    const { application, reader } = replay;
    replay.done = replay.done.then(async () => {
      if (reader.offset >= length) return;
      await reader.read(this.fileSystem.read(path, { offset: reader.offset }), (event) => application.apply(event));
      application.damagedLines = reader.damagedLines;
    });
    await replay.done.catch((error) => {
      this.replays.delete(path);
      throw error;
    });
    return application;
  }
}
