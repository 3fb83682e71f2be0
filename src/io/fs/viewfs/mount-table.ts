import { SpindleError } from "../../../base/util/errors.js";
import type { HadoopConfiguration } from "../../hadoop/configuration.js";
import { joinPath, pathOf, schemeOf, splitPath } from "../path.js";

interface Mount {
  /** A qualified path of the view. */
  readonly point: string;
  readonly target: string;
}

/** What `path` has after `folder`: "" for the folder itself, and undefined for a path outside it. */
function below(folder: string, path: string): string | undefined {
  if (path === folder) return "";
  const prefix = folder.endsWith("/") ? folder : `${folder}/`;
  return path.startsWith(prefix) ? path.slice(prefix.length) : undefined;
}

function targetOf(name: string, value: string): string {
  const { scheme, authority } = splitPath(value);
  if (!scheme || scheme === "viewfs" || (authority === "" && scheme !== "file")) {
    throw new SpindleError(`${name} is "${value}", but must be a full path such as hdfs://NAMESERVICE/folder.`);
  }
  return joinPath(value.replace(/(?:%[0-9a-f]{2})+/gi, decodeURIComponent));
}

/** The settings `fs.viewfs.mounttable.NAME.*`, which say where each folder of a view is stored. */
export class MountTable {
  /** The deepest first. A fallback is a mount on the root. */
  readonly mounts: readonly Mount[];
  readonly homes: string;
  readonly prefix: string;

  constructor(root: string, configuration: HadoopConfiguration) {
    const table =
      splitPath(root).authority.replace(/:\d+$/, "") ||
      (configuration.get("fs.viewfs.mounttable.default.name.key") ?? "default");
    this.prefix = `fs.viewfs.mounttable.${table}`;
    this.homes = joinPath(root, configuration.get(`${this.prefix}.homedir`) ?? "/user");
    const mounts: Mount[] = [];
    for (const name of configuration.names().filter((each) => each.startsWith(`${this.prefix}.link`))) {
      const value = configuration.get(name);
      if (value === undefined) continue;
      const [, kind, point = "/"] = /^(\w+)(?:\.(.*))?/s.exec(name.slice(this.prefix.length + 1)) ?? [];
      if (!["link", "linkFallback", "linkMergeSlash"].includes(kind)) {
        throw new SpindleError(
          `Spindle does not support ${kind} in a mount table (${name}). Use the target's own path.`,
        );
      }
      mounts.push({ point: joinPath(root, point), target: targetOf(name, value) });
    }
    if (mounts.length === 0) {
      throw new SpindleError(
        `${root} has no mount table. Set HADOOP_CONF_DIR to site files with ${this.prefix}.link.*.`,
      );
    }
    this.mounts = mounts.sort((a, b) => b.point.length - a.point.length);
  }

  /** Undefined for a path that no mount holds. A path of another file system is its own target. */
  target(path: string): string | undefined {
    if (schemeOf(path) !== "viewfs") return path;
    for (const { point, target } of this.mounts) {
      const rest = below(point, path);
      if (rest !== undefined) return joinPath(target, rest);
    }
    return undefined;
  }

  /** A path of the view that leads to `stored`, if there is one. */
  pathTo(stored: string): string | undefined {
    return this.mounts
      .flatMap(({ point, target }) => {
        const rest = below(target, stored);
        return rest === undefined ? [] : [joinPath(point, rest)];
      })
      .find((path) => this.target(path) === stored);
  }

  /** The children of `folder` that are mount points, or lead to some. */
  childrenOf(folder: string): string[] {
    const names = this.mounts.map(({ point }) => below(folder, point)?.split("/")[0]);
    return [...new Set(names)].flatMap((name) => (name ? [joinPath(folder, name)] : []));
  }

  /** Whether the table itself makes the path, so that it cannot be removed or moved. */
  isFixed(path: string): boolean {
    return this.mounts.some(({ point }) => below(path, point) !== undefined);
  }

  describe(): string {
    return this.mounts
      .map(({ point }) => pathOf(point))
      .sort()
      .join(", ");
  }
}
