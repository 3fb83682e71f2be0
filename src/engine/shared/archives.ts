import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { messageOf, SpindleError } from "../../base/util/errors.js";

const tarSuffixes = /\.(tar|tar\.gz|tgz)$/i;
const zipSuffixes = /\.(zip|jar)$/i;

export function checkArchiveName(name: string): void {
  if (tarSuffixes.test(name) || zipSuffixes.test(name)) return;
  throw new SpindleError(`${name} is not an archive that Spindle unpacks: use .zip, .jar, .tar, .tar.gz or .tgz.`);
}

async function unzip(file: string, folder: string): Promise<void> {
  const { unzipSync } = await import("fflate");
  for (const [name, content] of Object.entries(unzipSync(readFileSync(file)))) {
    const path = resolve(join(folder, name));
    if (!`${path}${sep}`.startsWith(resolve(folder) + sep)) throw new Error(`its entry ${name} points outside it`);
    mkdirSync(name.endsWith("/") ? path : dirname(path), { recursive: true });
    if (!name.endsWith("/")) writeFileSync(path, content, { mode: 0o755 });
  }
}

/** Unpacks `file` into `folder`. `name` is what the user called it, and its suffix tells its kind. */
export async function unpackArchive(file: string, name: string, folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  try {
    if (zipSuffixes.test(name)) await unzip(file, folder);
    else await (await import("tar")).extract({ file, cwd: folder, strict: true, preserveOwner: false });
  } catch (error) {
    throw new SpindleError(`Cannot unpack ${name}: ${messageOf(error)}`);
  }
}
