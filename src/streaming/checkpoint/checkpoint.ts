import { randomUUID } from "node:crypto";
import { crc32 } from "node:zlib";
import {
  type FileSystem,
  mapConcurrently,
  nameOf,
  type SparkContext,
  SpindleError,
  sessionOf,
} from "../../core/internal.js";
import { checkAtomic, listIfThere, numbersIn, publish, readWhole } from "./files.js";

const formatVersion = 1;
const header = /^spindle stream checkpoint (\d+) (\d+)\n/;

/** What a program must have in common with the one that made a checkpoint: its sources and its kinds of state. */
export type Shape = Readonly<Record<string, string>>;

interface Metadata {
  readonly id: string;
  readonly shape: Shape;
}

function differences(stored: Shape, wanted: Shape): string[] {
  return [...new Set([...Object.keys(stored), ...Object.keys(wanted)])]
    .filter((name) => stored[name] !== wanted[name])
    .map((name) => `${name} was ${stored[name] ?? "not there"}, and is now ${wanted[name] ?? "gone"}`);
}

/**
 * A stream's folder. `metadata` says what it is for, `owners/N` counts the drivers that have opened it, `offsets/N` is
 * what batch N reads, `commits/N` names the state after it, and `state/` and `sources/` hold the files that those name.
 */
export class Checkpoint {
  /** The same in every run of the stream. */
  id = "";
  private owner = 0;

  private constructor(
    readonly fileSystem: FileSystem,
    readonly folder: string,
  ) {}

  /** Takes the folder over from any driver that is still using it. */
  static async open(sc: SparkContext, path: string, shape: Shape): Promise<Checkpoint> {
    const { fileSystems } = sessionOf(sc).driver;
    const folder = (await fileSystems.qualify(path)).replace(/\/+$/, "");
    const checkpoint = new Checkpoint(await fileSystems.get(folder), folder);
    checkAtomic(checkpoint.fileSystem, folder, "A stream's checkpoint");
    await checkpoint.publish("metadata", { id: randomUUID(), shape });
    const stored = (await checkpoint.read<Metadata>("metadata")) as Metadata;
    const changes = differences(stored.shape, shape);
    if (changes.length > 0) {
      throw new SpindleError(
        `The checkpoint ${folder} does not fit this program: ${changes.join("; ")}. Undo that change, or start afresh in a new folder.`,
      );
    }
    checkpoint.id = stored.id;
    do checkpoint.owner = ((await checkpoint.numbers("owners")).at(-1) ?? 0) + 1;
    while (!(await checkpoint.publish(`owners/${checkpoint.owner}`, { time: Date.now() })));
    return checkpoint;
  }

  numbers(log: string): Promise<number[]> {
    return numbersIn(this.fileSystem, `${this.folder}/${log}`);
  }

  async read<T>(name: string): Promise<T | undefined> {
    const path = `${this.folder}/${name}`;
    const text = (await readWhole(this.fileSystem, path))?.toString();
    if (text === undefined) return undefined;
    const [line = "", version, checksum] = header.exec(text) ?? [];
    if (Number(version) > formatVersion)
      throw new SpindleError(`${path} was written by a newer Spindle. Upgrade to resume from it.`);
    if (crc32(text.slice(line.length)) === Number(checksum)) return JSON.parse(text.slice(line.length));
    throw new SpindleError(
      `${path} is damaged, or is not part of a Spindle checkpoint (Spark's own cannot be resumed). Restore it, or start afresh in a new folder.`,
    );
  }

  publish(name: string, entry: object): Promise<boolean> {
    const json = `${JSON.stringify(entry)}\n`;
    return publish(
      this.fileSystem,
      `${this.folder}/${name}`,
      `spindle stream checkpoint ${formatVersion} ${crc32(json)}\n${json}`,
    );
  }

  /** Adds an entry that only one driver may add. */
  async append(name: string, entry: object): Promise<void> {
    await this.checkOwner();
    if (!(await this.publish(name, entry))) throw this.takenOver();
  }

  /** Entries are deleted in time, so a driver that was frozen cannot rely on finding its successor's. */
  async checkOwner(): Promise<void> {
    if (await this.fileSystem.status(`${this.folder}/owners/${this.owner + 1}`)) throw this.takenOver();
  }

  private takenOver(): SpindleError {
    return new SpindleError(
      `Another driver is using the checkpoint ${this.folder}, so this one has stopped. Run only one.`,
    );
  }

  /** Deletes the files of a folder whose names begin with a batch before `batchId`, other than those to `keep`. */
  async deleteBefore(folder: string, batchId: number, keep: ReadonlySet<string> = new Set()): Promise<void> {
    const old = (await listIfThere(this.fileSystem, `${this.folder}/${folder}`)).filter(({ path }) => {
      const name = nameOf(path);
      return Number(/^\.?(\d+)/.exec(name)?.[1]) < batchId && !keep.has(name);
    });
    await mapConcurrently(old, ({ path }) => this.fileSystem.delete(path));
  }
}
