import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { SpindleError } from "../../base/util/errors.js";
import { entryPath, runtimeFolder } from "../../base/util/runtime.js";
import type { ArchiveEntries } from "./archive.js";

/** Spindle's own code, as it is sent to a cluster. */
export function runtimeEntries(): ArchiveEntries {
  if (!existsSync(entryPath("am"))) {
    throw new SpindleError(
      `Spindle's runtime is not in ${runtimeFolder}. If you bundle the program yourself, leave "spindle" external.`,
    );
  }
  const code = readdirSync(runtimeFolder).filter((name) => /\.c?js$/.test(name));
  return new Map<string, string | Buffer>([
    ["package.json", Buffer.from('{"type":"module"}')],
    ...code.sort().map((name): [string, string] => [name, join(runtimeFolder, name)]),
  ]);
}
