import { mkdirSync, mkdtempSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { removeTemporary } from "../../base/util/platform.js";

/** This executor's private folders on local disk. */
export class Scratch {
  readonly folders: readonly string[];
  private count = 0;

  constructor(parents: readonly string[], executorId: string) {
    this.folders = parents.map((parent) => {
      try {
        mkdirSync(parent, { recursive: true });
        return mkdtempSync(join(parent, `spindle-executor-${executorId}-`));
      } catch (error) {
        throw new SpindleError(`Cannot make a scratch folder in ${parent} (${messageOf(error)}). Set spark.local.dir.`);
      }
    });
  }

  newFile(prefix: string): string {
    return join(this.folders[this.count % this.folders.length], `${prefix}-${this.count++}`);
  }

  /** For a task whose thread died before it could clean up. */
  removeTaskFiles(taskId: number): void {
    const written = new RegExp(`^(scratch|shuffle)-${taskId}-`);
    for (const folder of this.folders) {
      for (const name of readdirSync(folder)) if (written.test(name)) removeTemporary(join(folder, name));
    }
  }

  remove(): void {
    for (const folder of this.folders) removeTemporary(folder);
  }
}
