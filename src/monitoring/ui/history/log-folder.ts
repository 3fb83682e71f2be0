import type { Settings } from "../../../base/conf/settings.js";
import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import type { FileStatus, FileSystem } from "../../../io/fs/file-system.js";
import { nameOf } from "../../../io/fs/path.js";
import { rolledFileIndex, rollingFolderPrefix } from "../../events/log/format.js";
import { EventLogReader } from "../../events/log/reader.js";
import type { Applications } from "../api/routes.js";
import type { Listing } from "../pages/applications.js";
import { Application, type ApplicationSummary } from "../state/application.js";

/** The application's start is this near the top of a log, and its end this near the bottom. */
const headBytes = 4 << 20;
const tailBytes = 16 << 10;
const filesAtOnce = 8;

/** A plain log, or the folder of one that rolls. The length and the time are those of all its `parts` together. */
type Log = FileStatus & { readonly parts: readonly FileStatus[] };

type Entry = { file: Log } & ({ summary: ApplicationSummary } | { problem: string });

interface Replay {
  readonly application: Application;
  readonly reader: EventLogReader;
  /** Which of the log's files `reader.offset` is in. */
  part: number;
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
      for (let child = waiting.pop(); child; child = waiting.pop()) {
        const known = this.entries.get(child.path);
        let file: Log = { ...child, parts: [] };
        try {
          file = await this.logAt(child);
          const same = known?.file.length === file.length && known.file.modificationTime === file.modificationTime;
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

  private async logAt(status: FileStatus): Promise<Log> {
    if (!status.isDirectory) return { ...status, parts: [status] };
    const isRolling = nameOf(status.path).startsWith(rollingFolderPrefix);
    const children = isRolling ? await this.fileSystem.list(status.path) : [];
    const indexOf = ({ path }: FileStatus): number => rolledFileIndex(nameOf(path)) ?? 0;
    const parts = children.filter((child) => indexOf(child) > 0).sort((a, b) => indexOf(a) - indexOf(b));
    const gap = parts.findIndex((part, position) => indexOf(part) !== indexOf(parts[0]) + position);
    if (gap >= 0) throw new SpindleError(`A file before ${nameOf(parts[gap].path)} is missing.`);
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    return { ...status, parts, length, modificationTime: parts.at(-1)?.modificationTime ?? 0 };
  }

  private async examine(file: Log): Promise<Entry> {
    const [first] = file.parts;
    if (!first) return { file, problem: "It is a folder without numbered event files." };
    if (/\.(lz4|lzf|snappy|zstd)(\.inprogress|\.compact)?$/.test(first.path)) {
      return { file, problem: "Compressed logs are not read." };
    }
    const last = file.parts.findLast(({ length }) => length > 0) ?? first;
    const ends = new Application(this.settings, false);
    await new EventLogReader().read(this.fileSystem.read(first.path, { length: headBytes }), (event) => {
      ends.apply(event);
      return event.type === "applicationStart";
    });
    if (!ends.start) return { file, problem: "It does not begin like an event log." };
    const tail = this.fileSystem.read(last.path, { offset: Math.max(0, last.length - tailBytes) });
    await new EventLogReader().read(tail, (event) => ends.apply(event));
    return { file, summary: ends.summary as ApplicationSummary };
  }

  /** Reads only what has been added since the last time. */
  private async replay({ path, parts }: Log): Promise<Application> {
    const replay = this.replays.get(path) ?? {
      application: new Application(this.settings, false),
      reader: new EventLogReader(),
      part: 0,
      done: Promise.resolve(),
    };
    this.replays.delete(path);
    this.replays.set(path, replay);
    for (const old of [...this.replays.keys()].slice(0, -this.settings.get("spark.history.retainedApplications"))) {
      this.replays.delete(old);
    }
    const { application, reader } = replay;
    replay.done = replay.done.then(async () => {
      for (; replay.part < parts.length; replay.part++, reader.offset = 0) {
        const part = parts[replay.part];
        if (reader.offset < part.length) {
          await reader.read(this.fileSystem.read(part.path, { offset: reader.offset }), (event) =>
            application.apply(event),
          );
        }
        if (replay.part === parts.length - 1) break;
      }
      application.damagedLines = reader.damagedLines;
    });
    await replay.done.catch((error) => {
      this.replays.delete(path);
      throw error;
    });
    return application;
  }
}
