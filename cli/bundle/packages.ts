import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { dependencyNames, filesOf, findPackage, runtimeStandIn } from "../../src/base/closures/modules/package-tree.js";
import { withSlashes } from "../../src/base/util/platform.js";
import { entryPath } from "../../src/base/util/runtime.js";

/** Where a package that the program imports stands in the bundle. `base` is the program's folder. */
export function placeOf(root: string, base: string): string {
  const name = withSlashes(root).replace(/^.*node_modules\//s, "");
  if (findPackage(name, base)?.root === root) return join("node_modules", name);
  // In a monorepo, another of the program's files may use another version.
  return join("versions", createHash("sha256").update(root).digest("hex").slice(0, 8), "node_modules", name);
}

/** Lays packages out so that Node finds for each the same dependencies as where they are installed, with no links. */
function layOut(direct: ReadonlyMap<string, string>): { places: Map<string, string>; needsRuntime: boolean } {
  const places = new Map(direct);
  let needsRuntime = false;
  for (const [place, root] of places) {
    for (const name of dependencyNames(root)) {
      needsRuntime ||= name === "spindle";
      const installed = name === "spindle" ? undefined : findPackage(name, root);
      if (!installed) continue;
      let folder = place;
      while (folder !== "." && !places.has(join(folder, "node_modules", name))) folder = dirname(folder);
      const nearest = join(folder, "node_modules", name);
      if (!places.has(nearest)) places.set(nearest, installed.root);
      else if (places.get(nearest) !== installed.root) places.set(join(place, "node_modules", name), installed.root);
    }
  }
  return { places, needsRuntime };
}

/** `direct` gives the installed root for each place that the program refers to. */
export async function copyPackages(direct: ReadonlyMap<string, string>, outFolder: string): Promise<void> {
  const { places, needsRuntime } = layOut(new Map([...direct].sort(([a], [b]) => (a < b ? -1 : 1))));
  for (const [place, root] of places) {
    for (const file of filesOf(root)) {
      const target = join(outFolder, place, file);
      mkdirSync(dirname(target), { recursive: true });
      copyFileSync(join(root, file), target);
    }
  }
  if (!needsRuntime) return;
  const folder = join(outFolder, "node_modules/spindle");
  mkdirSync(folder, { recursive: true });
  const names = Object.keys(await import(pathToFileURL(entryPath("index")).href));
  for (const [file, text] of Object.entries(runtimeStandIn(names))) writeFileSync(join(folder, file), text);
}
