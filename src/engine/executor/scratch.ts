import { mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { removeTemporary } from "../../base/util/platform.js";

/** This executor's private folders on local disk. */
export class Scratch {
  readonly folders: readonly string[];
  private count = 0;

  constructor(parents: readonly string[], executorId: string) {
    const problems: string[] = [];
    this.folders = parents.flatMap((parent) => {
      try {
        mkdirSync(parent, { recursive: true });
        return [mkdtempSync(join(parent, `spindle-executor-${executorId}-`))];
      } catch (error) {
        problems.push(`${parent} (${messageOf(error)})`);
        return [];
      }
    });
    const complaint = `Cannot make a scratch folder in ${problems.join(" or ")}.`;
    if (this.folders.length === 0) {
      throw new SpindleError(`${complaint} Set spark.local.dir, or have the node's disks repaired.`);
    }
    if (problems.length > 0) log.warn(`${complaint} Executor ${executorId} goes on with its other folders.`);
  }

  newFile(prefix: string): string {
    return join(this.folders[this.count % this.folders.length], `${prefix}-${this.count++}`);
  }

  /** For a task whose thread died before it could clean up. */
  removeTaskFiles(taskId: number): void {
    const written = new RegExp(`^(scratch|shuffle)-${taskId}-`);
    this.cleanEach((folder) => {
      for (const name of readdirSync(folder)) if (written.test(name)) rmSync(join(folder, name), { force: true });
    });
  }

  remove(): void {
    this.cleanEach(removeTemporary);
  }

  /** A disk that has failed meanwhile must not keep the others from being cleaned. */
  private cleanEach(clean: (folder: string) => void): void {
    for (const folder of this.folders) {
      try {
        clean(folder);
      } catch (error) {
        log.info(`Could not clean ${folder}: ${messageOf(error)}`);
      }
    }
  }
}
