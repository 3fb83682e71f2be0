import { mkdirSync } from "node:fs";
import { open, readdir, readFile, rename, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { claim } from "../pid-file.js";
import type { Recovery } from "./recovery.js";

const suffix = ".record";

async function syncing(path: string, flags: string, content?: Buffer): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    if (content) await file.writeFile(content);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** A file for each record, for a cluster with one master. */
export class FolderRecovery implements Recovery {
  readonly place: string;

  constructor(folder: string) {
    this.place = resolve(folder.replace(/^file:\/\//, ""));
    if (/^(?!file:)\w+:\/\//.test(folder)) {
      throw new SpindleError(`spark.deploy.recoveryDirectory must be a folder of this machine, not ${folder}.`);
    }
    let holder: number | undefined;
    try {
      mkdirSync(this.place, { recursive: true, mode: 0o700 });
      holder = claim(join(this.place, "master.pid"));
    } catch (error) {
      throw new SpindleError(`Cannot use spark.deploy.recoveryDirectory: ${messageOf(error)}.`);
    }
    if (holder !== undefined) {
      throw new SpindleError(
        `Another master, process ${holder}, uses ${this.place}. A standby needs ZOOKEEPER recovery.`,
      );
    }
  }

  async awaitLead(): Promise<void> {}

  isLeading(): boolean {
    return true;
  }

  async readAll(): Promise<Map<string, Buffer>> {
    const records = new Map<string, Buffer>();
    for (const file of await readdir(this.place)) {
      if (file.endsWith(suffix)) records.set(file.slice(0, -suffix.length), await readFile(join(this.place, file)));
    }
    return records;
  }

  async write(name: string, content: Buffer | undefined): Promise<void> {
    const path = join(this.place, name + suffix);
    if (!content) return rm(path, { force: true });
    await syncing(`${path}.draft`, "w", content);
    await rename(`${path}.draft`, path);
    if (process.platform !== "win32") await syncing(this.place, "r");
  }

  async close(): Promise<void> {}
}
