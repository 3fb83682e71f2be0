import { existsSync, realpathSync, statSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { cachePath, projectRoot } from "../../scripts/setup/cache.js";
import { quoted } from "./namespaces.js";

/** The project, its downloads, the user's files, and every Node on the PATH with its global packages. */
function clientPaths(more: readonly string[]): string[] {
  const binFolders = [dirname(process.execPath), ...(process.env.PATH ?? "").split(delimiter)];
  const nodes = binFolders.flatMap((bin) => [join(bin, "node"), join(bin, "..", "lib", "node_modules")]);
  const paths = [projectRoot, cachePath(), homedir(), tmpdir(), ...nodes, ...more].filter((path) => existsSync(path));
  return [...new Set(paths.map((path) => realpathSync(path)))].filter((path) => path !== "/" && path !== "/tmp");
}

/** Shell lines, for a new mount namespace, that hide the client's files and `hidden`, but for `shown`, and put `tmp` at /tmp. */
export function hidingScript(tmp: string, hidden: readonly string[], shown: readonly string[]): string[] {
  const mounts = [[tmp, "/tmp"], ...shown.map((path) => realpathSync(path)).map((path) => [path, path])];
  const bind = (from: string, to: string, isFolder: boolean): string => {
    const make = isFolder ? `mkdir -p ${quoted(to)}` : `mkdir -p ${quoted(dirname(to))}; touch ${quoted(to)}`;
    return `[ -e ${quoted(to)} ] || { ${make}; }; mount --bind ${quoted(from)} ${quoted(to)}`;
  };
  // What stays in sight waits here while the folders above it are covered.
  const aside = (index: number): string => `/dev/shm/${index}`;
  return [
    "mount -t tmpfs shm /dev/shm",
    ...mounts.map(([from], index) => bind(from, aside(index), statSync(from).isDirectory())),
    ...clientPaths(hidden)
      .map(quoted)
      .map(
        (path) =>
          `if [ -d ${path} ]; then mount -t tmpfs hidden ${path}; elif [ -f ${path} ]; then mount --bind /dev/null ${path}; fi`,
      ),
    ...mounts.map(([from, to], index) => bind(aside(index), to, statSync(from).isDirectory())),
    "umount /dev/shm/*; mount -t tmpfs shm /dev/shm",
  ];
}
