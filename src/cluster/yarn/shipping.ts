import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { basename } from "node:path";
import { SpindleError } from "../../base/util/errors.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { pathOf, schemeOf } from "../../io/fs/path.js";
import { withByteProgress } from "../../monitoring/ui/terminal/byte-progress.js";
import { type ArchiveEntries, chunksOf, digestOf, filesUnder, packArchive } from "../remote/archive.js";
import { type LocalDriverFile, localPath } from "../remote/driver-files.js";
import { runtimeEntries } from "../remote/runtime.js";
import { linkNames, type StagedRuntime } from "./launch.js";
import { fetchNpmNode, parseNpmNode } from "./npm-node.js";
import { type LocalResource, shellWord } from "./protocol/container-launch.js";
import { yarnSettings } from "./settings.js";
import { type Staging, toResource } from "./staging.js";

const tarGz = /\.(tar\.gz|tgz)$/;
/** As in the archives from nodejs.org. */
const nodeInArchive = `./${linkNames.node}/*/bin/node`;
const chooseNode = "Set spindle.yarn.node to linux-x64 or linux-arm64, or to a Linux .tar.gz from nodejs.org.";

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

/** Our own, if it can run on another Linux machine. A laptop's processor says nothing of the cluster's. */
function defaultNode(): string {
  if (process.platform !== "linux") return "linux-x64";
  const needsLibrary = String((process.config.variables as Record<string, unknown>).node_shared) === "true";
  return needsLibrary ? `linux-${process.arch}` : process.execPath;
}

async function shipNode(staging: Staging, fileSystems: FileSystems): Promise<StagedRuntime> {
  const source = fileSystems.settings.read(yarnSettings, "spindle.yarn.node") ?? defaultNode();
  const fromNpm = existsSync(source) ? undefined : parseNpmNode(source);
  if (fromNpm) {
    const file = await staging.cache(`${fromNpm.name}-${fromNpm.versions[0]}.tar.gz`, () =>
      fetchNpmNode(fromNpm, upload),
    );
    return { resources: [toResource(file, linkNames.node, "ARCHIVE")], node: nodeInArchive };
  }
  if (schemeOf(source) === "local") return { resources: [], node: shellWord(pathOf(source)) };
  const isArchive = tarGz.test(source);
  const missing = new SpindleError(`spindle.yarn.node names ${source}, which is not a file.`);
  const local = localPath(source);
  if (local === undefined) {
    const path = await fileSystems.resolve(await fileSystems.qualify(source));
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
