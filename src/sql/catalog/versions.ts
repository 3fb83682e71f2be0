import { randomBytes } from "node:crypto";
import { codeOf, type FileSystem, nameOf, SpindleError } from "../../core/internal.js";
import { notSupported } from "../types/errors.js";

const formatVersion = 1;
const fileName = "catalog.json";
const keptRevisions = 8;
const rememberedCommits = 200;

interface Revision<T> {
  readonly version: number;
  /** A random mark of this revision and of those before it, newest first. */
  readonly commits: readonly string[];
  readonly content: T;
}

/**
 * A JSON document that several processes change without locks. Each revision is a numbered folder that holds all of it,
 * and appears by one rename. Of two writers that rename to the same number one fails, and tries again.
 */
export class VersionedDocument<T> {
  private known: { readonly number: number; readonly changedAt: number; readonly revision: Revision<T> } | undefined;

  constructor(
    private readonly fileSystem: FileSystem,
    private readonly folder: string,
    private readonly empty: T,
  ) {}

  async read(): Promise<T> {
    return (await this.newest()).revision.content;
  }

  /** `change` may be called several times. It gives undefined to change nothing, and the result says whether it did. */
  async update(change: (content: T) => T | undefined): Promise<boolean> {
    if (this.fileSystem.uploads) {
      throw notSupported(
        "a catalog in an object store, which cannot keep two writers apart. Use a Hive metastore, or put spark.sql.warehouse.dir on HDFS or a disk",
      );
    }
    for (;;) {
      const { number, revision } = await this.newest();
      const content = change(revision.content);
      if (content === undefined) return false;
      const commits = [randomBytes(6).toString("hex"), ...revision.commits].slice(0, rememberedCommits);
      if (await this.commit(number + 1, { version: formatVersion, commits, content })) return true;
    }
  }

  private pathOf(number: number): string {
    return `${this.folder}/${String(number).padStart(10, "0")}`;
  }

  /** Oldest first. */
  private async revisions(): Promise<{ number: number; changedAt: number }[]> {
    if (!(await this.fileSystem.status(this.folder))) return [];
    const found = (await this.fileSystem.list(this.folder)).filter(({ path }) => /^\d{10}$/.test(nameOf(path)));
    return found.map(({ path, modificationTime }) => ({ number: Number(nameOf(path)), changedAt: modificationTime }));
  }

  private async newest(): Promise<{ number: number; revision: Revision<T> }> {
    for (let missing = -1; ; ) {
      const last = (await this.revisions()).at(-1);
      if (!last) return { number: 0, revision: { version: formatVersion, commits: [], content: this.empty } };
      if (this.known?.number === last.number && this.known.changedAt === last.changedAt) return this.known;
      try {
        this.known = { ...last, revision: await this.load(`${this.pathOf(last.number)}/${fileName}`) };
        return this.known;
      } catch (error) {
        // It may have been tidied away since the listing, but then there is a newer one.
        if (codeOf(error) !== "ENOENT" || missing === last.number) throw error;
        missing = last.number;
      }
    }
  }

  private async load(path: string): Promise<Revision<T>> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.fileSystem.read(path)) chunks.push(chunk);
    let revision: Revision<T>;
    try {
      revision = JSON.parse(Buffer.concat(chunks).toString());
    } catch {
      throw new SpindleError(`The catalog ${path} is damaged. Delete its folder to go back to the revision before it.`);
    }
    if (revision?.version === formatVersion) return revision;
    throw new SpindleError(
      `The catalog ${path} has version ${revision?.version}, which needs a later release of Spindle.`,
    );
  }

  private async commit(number: number, revision: Revision<T>): Promise<boolean> {
    const { fileSystem } = this;
    const [mark] = revision.commits;
    const draft = `${this.folder}/_draft-${mark}`;
    try {
      // On HDFS, folders that a write makes take their parent's mode, and not the one that the umask gives.
      await fileSystem.mkdir(draft);
      await fileSystem.write(`${draft}/${fileName}`, Buffer.from(JSON.stringify(revision)));
      await fileSystem.rename(draft, this.pathOf(number));
    } catch (error) {
      await fileSystem.delete(draft, { recursive: true }).catch(() => {});
      if (codeOf(error) === "EEXIST" || codeOf(error) === "ENOTEMPTY") return false;
      throw error;
    }
    // A slow writer can take a number that was used and tidied away. Then no later revision descends from its own.
    const newest = await this.newest();
    const isKept = newest.revision.commits.includes(mark);
    if (!isKept && newest.number - number >= rememberedCommits) {
      throw new SpindleError(
        `The catalog in ${this.folder} changed too fast to tell whether this change was kept. Check, and try again.`,
      );
    }
    for (const old of (await this.revisions()).slice(0, -keptRevisions)) {
      await fileSystem.delete(this.pathOf(old.number), { recursive: true }).catch(() => {});
    }
    return isKept;
  }
}
