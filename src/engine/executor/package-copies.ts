import { mkdir, symlink, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import type { PackageList, PackagePart, PackageRequest } from "../../base/closures/index.js";
// Not through the index, which would load the capturing of closures into a thread that runs none.
import { inMirror } from "../../base/closures/modules/mirror-paths.js";
import { runtimeStandIn } from "../../base/closures/modules/package-tree.js";
import type { Connection } from "../../base/net/index.js";
import { entryOf } from "../../base/util/collections.js";

/** The npm packages that tasks name, each copied from the driver once for all of this executor's threads. */
export class PackageCopies {
  private readonly done = new Map<string, Promise<void>>();

  constructor(
    private readonly driver: Connection,
    private readonly folder: string,
  ) {}

  async fetch(request: PackageRequest & { runtimeExports: string[] }): Promise<void> {
    const { file, specifier } = request;
    const { roots, links, needsRuntime } = await this.driver.request<PackageList>("listPackages", { file, specifier });
    for (const root of roots) await this.once(root, () => this.copy(root));
    for (const [path, root] of links) await this.once(path, () => this.link(path, root));
    if (needsRuntime) await this.once("spindle", () => this.addRuntime(request.runtimeExports));
  }

  /** Loads one of Spindle's own optional packages on this thread, as the driver has it installed. */
  async load(name: string, purpose: string, mustCopy: boolean): Promise<unknown> {
    const file = await this.driver.request<string>("locatePackage", { name, purpose });
    if (mustCopy) await this.fetch({ file, runtimeExports: [] });
    return createRequire(import.meta.url)(mustCopy ? inMirror(this.folder, file) : file);
  }

  private once(key: string, action: () => Promise<void>): Promise<void> {
    return entryOf(this.done, key, () =>
      action().catch((error) => {
        this.done.delete(key);
        throw error;
      }),
    );
  }

  private async copy(root: string): Promise<void> {
    for (let from: number | undefined = 0; from !== undefined; ) {
      const { files, next }: PackagePart = await this.driver.request("readPackage", { root, from });
      for (const { path, mode, bytes } of files) await this.write(`${root}/${path}`, bytes, mode | 0o600);
      from = next;
    }
  }

  private async link(path: string, root: string): Promise<void> {
    await mkdir(dirname(inMirror(this.folder, path)), { recursive: true });
    // Only Windows heeds the kind, and there any other needs an administrator.
    await symlink(inMirror(this.folder, root), inMirror(this.folder, path), "junction");
  }

  private async addRuntime(exportNames: string[]): Promise<void> {
    for (const [name, text] of Object.entries(runtimeStandIn(exportNames))) {
      await this.write(`node_modules/spindle/${name}`, text, 0o644);
    }
  }

  private async write(path: string, content: Uint8Array | string, mode: number): Promise<void> {
    await mkdir(dirname(inMirror(this.folder, path)), { recursive: true });
    await writeFile(inMirror(this.folder, path), content, { mode });
  }
}
