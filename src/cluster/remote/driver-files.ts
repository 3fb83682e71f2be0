import { existsSync, statSync, symlinkSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Settings } from "../../base/conf/settings.js";
import { codeOf, SpindleError } from "../../base/util/errors.js";
import { isPlainName, splitAlias } from "../../io/fs/aliases.js";
import { respelled } from "../../io/fs/local.js";
import { pathOf, schemeOf } from "../../io/fs/path.js";
import { onLocalDisk } from "../../io/fs/table.js";

/** A local file of `spark.files` or `spark.archives`, brought to a cluster-mode driver. */
export interface DriverFile {
  readonly link: string;
  readonly name: string;
  readonly setting: "spark.files" | "spark.archives";
}

/** Undefined for a path on another file system. */
export function localPath(path: string): string | undefined {
  const scheme = schemeOf(path);
  if (scheme === undefined) return resolve(path);
  return scheme === "local" ? pathOf(path) : onLocalDisk(respelled(path));
}

export interface LocalDriverFile extends DriverFile {
  readonly path: string;
}

/** Takes the local files out of `spark.files` and `spark.archives`. The driver fetches the others by itself. */
export function takeLocalFiles(settings: Settings): { files: LocalDriverFile[]; settings: Settings } {
  const files: LocalDriverFile[] = [];
  const rest: Record<string, string> = {};
  for (const setting of ["spark.files", "spark.archives"] as const) {
    const remote: string[] = [];
    for (const entry of settings.get(setting)) {
      const { source, alias } = splitAlias(entry);
      const path = localPath(source);
      if (path === undefined) {
        remote.push(entry);
        continue;
      }
      if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
        throw new SpindleError(
          `${setting} names ${path}, which ${existsSync(path) ? "is not a file" : "does not exist"}.`,
        );
      }
      const name = alias ?? basename(path);
      if (!isPlainName(name)) throw new SpindleError(`Cannot add ${entry}: "${name}" is not a plain file name.`);
      // The driver tells an archive's format by its suffix.
      const suffix = /(\.tar)?\.\w+$/.exec(path)?.[0] ?? "";
      files.push({ path, name, setting, link: `__spindle_file_${files.length}__${suffix}` });
    }
    if (settings.isSet(setting)) rest[setting] = remote.join(",");
  }
  return { files, settings: settings.with(rest) };
}

/** Points the settings at the files in `folder`, the driver's working folder, and links each of `--files` there by its own name. */
export function withLocalizedFiles(settings: Settings, files: readonly DriverFile[], folder = "."): Settings {
  return files.reduce((changed, { link, name, setting }) => {
    try {
      if (setting === "spark.files") symlinkSync(link, join(folder, name));
    } catch (error) {
      // The cluster manager has a file of that name here. `SparkFiles.get` still finds the user's.
      if (codeOf(error) !== "EEXIST") throw error;
    }
    return changed.with({ [setting]: [...changed.get(setting), `${resolve(folder, link)}#${name}`].join(",") });
  }, settings);
}
