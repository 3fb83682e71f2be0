import { readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isWindows } from "../../util/platform.js";
import { isProgramSpecifier, type PackageRequest, packageRootOf } from "./loading.js";
import { dependencyNames, filesOf, findPackage, packageNameOf } from "./package-tree.js";

export interface PackageList {
  readonly roots: readonly string[];
  /** Where Node looks a package up, if that is not its root, as with pnpm and workspaces. */
  readonly links: readonly (readonly [path: string, root: string])[];
  /** Whether one of them builds on Spindle itself. */
  readonly needsRuntime: boolean;
}

export interface PackagePart {
  readonly files: readonly { readonly path: string; readonly mode: number; readonly bytes: Uint8Array }[];
  /** The index of the first file of the next part, if there is one. */
  readonly next: number | undefined;
}

const partBytes = 2 << 20;

/** Gives executors on other machines the packages that their tasks name, as they are installed on the driver. */
export class PackageSource {
  /** Only what `list` has offered can be read. */
  private readonly offered = new Map<string, string[] | undefined>();

  /** A package that is not installed is left out, so that the task fails as `require` would. */
  list({ file, specifier }: PackageRequest): PackageList {
    const roots = new Set<string>();
    const links = new Map<string, string>();
    let needsRuntime = false;
    const addNamed = (name: string, folder: string): void => {
      needsRuntime ||= name === "spindle";
      const found = name === "spindle" ? undefined : findPackage(name, folder);
      if (found) roots.add(found.root);
      if (found && found.path !== found.root) links.set(found.path, found.root);
    };
    const isPath = specifier !== undefined && isProgramSpecifier(specifier);
    const own = packageRootOf(isPath ? resolve(dirname(file), specifier) : file);
    if (own) roots.add(own.slice(0, -1));
    if (specifier !== undefined && !isPath) addNamed(packageNameOf(specifier), dirname(file));
    for (const root of roots) {
      for (const name of dependencyNames(root)) addNamed(name, root);
      if (!this.offered.has(root)) this.offered.set(root, undefined);
    }
    return { roots: [...roots], links: [...links], needsRuntime };
  }

  read({ root, from }: { root: string; from: number }): PackagePart {
    if (!this.offered.has(root)) throw new Error(`${root} is not a package that a task has named.`);
    const paths = this.offered.get(root) ?? filesOf(root);
    this.offered.set(root, paths);
    const files: PackagePart["files"][number][] = [];
    let next = from;
    for (let total = 0; next < paths.length && total < partBytes; next++) {
      const file = join(root, paths[next]);
      const bytes = readFileSync(file);
      // Windows does not say which files are programs.
      files.push({ path: paths[next], mode: isWindows ? 0o755 : statSync(file).mode & 0o777, bytes });
      total += bytes.length;
    }
    return { files, next: next < paths.length ? next : undefined };
  }
}
