import { closeSync, existsSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { entryPath, runtimeFolder } from "../../base/util/runtime.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { pathOf, schemeOf } from "../../io/fs/path.js";
import { onLocalDisk } from "../../io/fs/table.js";
import { withByteProgress } from "../../monitoring/ui/terminal/byte-progress.js";
import { type ArchiveEntries, chunksOf, digestOf, filesUnder, packArchive } from "./archive.js";
import { type DriverFile, linkNames, type StagedRuntime } from "./launch.js";
import { type LocalResource, shellWord } from "./protocol/container-launch.js";
import { yarnSettings } from "./settings.js";
import { type Staging, toResource } from "./staging.js";

const tarGz = /\.(tar\.gz|tgz)$/;
/** As in the archives from nodejs.org. */
const nodeInArchive = `./${linkNames.node}/*/bin/node`;
const chooseNode = "Set spindle.yarn.node to a Linux .tar.gz from nodejs.org, or to the bin/node in one.";

/** Undefined for a path on another file system. */
function localPath(path: string): string | undefined {
  const scheme = schemeOf(path);
  if (scheme === undefined) return resolve(path);
  return scheme === "local" ? pathOf(path) : onLocalDisk(path);
}

function upload(path: string): AsyncIterable<Uint8Array> {
  return withByteProgress(`Uploading ${basename(path)}`, chunksOf(path), statSync(path).size);
}

async function shipArchive(
  staging: Staging,
  part: keyof typeof linkNames,
  label: string,
  entries: ArchiveEntries,
): Promise<LocalResource> {
  const name = `${part}-${await digestOf(entries)}.tar.gz`;
  return toResource(
    await staging.cache(name, () => packArchive(entries, `Uploading ${label}`)),
    linkNames[part],
    "ARCHIVE",
  );
}

function isLinuxProgram(path: string): boolean {
  const start = Buffer.alloc(4);
  const file = openSync(path, "r");
  readSync(file, start);
  closeSync(file);
  return start.toString("latin1") === "\x7fELF";
}

function ownNode(): string {
  if (process.platform !== "linux") {
    throw new SpindleError(
      `This Node.js is built for ${process.platform}, and cannot run on the cluster. ${chooseNode}`,
    );
  }
  if (String((process.config.variables as Record<string, unknown>).node_shared) === "true") {
    throw new SpindleError(`${process.execPath} needs libnode.so, so it cannot be sent to the cluster. ${chooseNode}`);
  }
  return process.execPath;
}

async function shipNode(staging: Staging, fileSystems: FileSystems): Promise<StagedRuntime> {
  const source = fileSystems.settings.read(yarnSettings, "spindle.yarn.node") ?? ownNode();
  if (schemeOf(source) === "local") return { resources: [], node: shellWord(pathOf(source)) };
  const isArchive = tarGz.test(source);
  const missing = new SpindleError(`spindle.yarn.node names ${source}, which is not a file.`);
  const local = localPath(source);
  if (local === undefined) {
    const path = await fileSystems.qualify(source);
    const file = await (await fileSystems.get(path)).status(path);
    if (!file || file.isDirectory) throw missing;
    const resource = toResource(file, linkNames.node, isArchive ? "ARCHIVE" : "FILE");
    return { resources: [resource], node: isArchive ? nodeInArchive : `./${linkNames.node}` };
  }
  if (!statSync(local, { throwIfNoEntry: false })?.isFile()) throw missing;
  if (isArchive) {
    const file = await staging.cache(`node-${await digestOf(new Map([["", local]]))}.tar.gz`, () => upload(local));
    return { resources: [toResource(file, linkNames.node, "ARCHIVE")], node: nodeInArchive };
  }
  if (!isLinuxProgram(local)) throw new SpindleError(`${local} is not a Linux program or a .tar.gz. ${chooseNode}`);
  const resource = await shipArchive(staging, "node", "Node.js", new Map([["node/bin/node", local]]));
  return { resources: [resource], node: nodeInArchive };
}

function runtimeEntries(): ArchiveEntries {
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

export async function shipRuntime(staging: Staging, fileSystems: FileSystems): Promise<StagedRuntime> {
  const entries = runtimeEntries();
  const [{ node, resources }, runtime] = await Promise.all([
    shipNode(staging, fileSystems),
    shipArchive(staging, "runtime", "Spindle", entries),
  ]);
  return { node, resources: [...resources, runtime] };
}

export function shipProgram(staging: Staging, folder: string): Promise<LocalResource> {
  return shipArchive(staging, "program", "the program", new Map(filesUnder(folder)));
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
      const [, source, alias] = /^(.+?)(?:#([^#]*))?$/s.exec(entry) as RegExpExecArray;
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
      if (/^\.{0,2}$|\//.test(name)) throw new SpindleError(`Cannot add ${entry}: "${name}" is not a plain file name.`);
      // The driver tells an archive's format by its suffix.
      const suffix = /(\.tar)?\.\w+$/.exec(path)?.[0] ?? "";
      files.push({ path, name, setting, link: `__spindle_file_${files.length}__${suffix}` });
    }
    if (settings.isSet(setting)) rest[setting] = remote.join(",");
  }
  return { files, settings: settings.with(rest) };
}

export async function shipFiles(
  staging: Staging,
  applicationId: string,
  files: readonly LocalDriverFile[],
): Promise<LocalResource[]> {
  const resources: LocalResource[] = [];
  for (const { path, link } of files) {
    resources.push(
      toResource(await staging.stage(applicationId, link, () => upload(path)), link, "FILE", "APPLICATION"),
    );
  }
  return resources;
}
