import { escapeFolderName, type FileStatus, type FileSystems, parentOf } from "../../core/internal.js";
import type { Partition } from "./definitions.js";

export const nullFolderValue = "__HIVE_DEFAULT_PARTITION__";

function unescaped(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** `day=2024-01-01/hour=3`, as it is spelled inside `location` if that is given. */
export function folderOf(columns: readonly string[], values: Partition["values"], location?: string): string {
  const escaped = (text: string): string => escapeFolderName(text, location);
  return columns.map((column, at) => `${escaped(column)}=${escaped(values[at] || nullFolderValue)}`).join("/");
}

export function valuesOfFolder(folder: string): Partition["values"] {
  const values = folder.split("/").map((part) => unescaped(part.slice(part.indexOf("=") + 1)));
  return values.map((value) => (value === nullFolderValue ? null : value));
}

/** Operations on qualified paths, whichever file system each is on. */
export class Folders {
  constructor(private readonly fileSystems: FileSystems) {}

  qualify(path: string): Promise<string> {
    return this.fileSystems.qualify(path);
  }

  async status(path: string): Promise<FileStatus | undefined> {
    return (await this.fileSystems.get(path)).status(path);
  }

  /** Empty if there is no such folder. */
  async list(path: string): Promise<FileStatus[]> {
    return (await this.status(path)) ? (await this.fileSystems.get(path)).list(path) : [];
  }

  async make(path: string): Promise<void> {
    await (await this.fileSystems.get(path)).mkdir(path);
  }

  async remove(path: string): Promise<void> {
    await (await this.fileSystems.get(path)).delete(path, { recursive: true });
  }

  /** Does nothing if nothing is at `from`. */
  async move(from: string, to: string): Promise<void> {
    if (!(await this.status(from))) return;
    await this.make(parentOf(to));
    await (await this.fileSystems.get(from)).rename(from, to);
  }

  /** The `key=value` folders below `location`, one level for each column. */
  async partitionsUnder(location: string, columns: readonly string[]): Promise<Partition[]> {
    let folders = [location];
    for (const column of columns) {
      const prefix = `${escapeFolderName(column, location).toLowerCase()}=`;
      const next: string[] = [];
      for (const folder of folders) {
        for (const { path, isDirectory } of await this.list(folder)) {
          if (
            isDirectory &&
            path
              .slice(folder.length + 1)
              .toLowerCase()
              .startsWith(prefix)
          )
            next.push(path);
        }
      }
      folders = next;
    }
    return folders.map((path) => ({ location: path, values: valuesOfFolder(path.slice(location.length + 1)) }));
  }
}
