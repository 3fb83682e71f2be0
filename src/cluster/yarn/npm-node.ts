import { execFile } from "node:child_process";
import { mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";

/** A Node.js for Linux from npm, whose packages `node-linux-*` hold the binary alone, in `package/bin`. */
export interface NpmNode {
  readonly name: string;
  /** The most wanted first. */
  readonly versions: readonly string[];
}

/** Takes `linux-x64`, `linux-arm64` and the like, with or without `@VERSION`. */
export function parseNpmNode(text: string): NpmNode | undefined {
  const [, platform, version] = /^(linux-(?:x64|arm64|ppc64le|s390x))(?:@(\d+(?:\.\d+){0,2}))?$/.exec(text) ?? [];
  const own = process.versions.node;
  // A new release reaches npm some time after nodejs.org.
  return platform ? { name: `node-${platform}`, versions: version ? [version] : [own, own.split(".")[0]] } : undefined;
}

/** Has the user's own npm, with its registry and its checks, fetch the archive, and yields what `read` makes of it. */
export async function* fetchNpmNode(
  { name, versions }: NpmNode,
  read: (archive: string) => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const folder = await mkdtemp(join(tmpdir(), "spindle-node-"));
  // On Windows npm is a script, which only a shell runs.
  const options = { env: { ...process.env, npm_config_pack_destination: folder }, shell: process.platform === "win32" };
  try {
    for (const version of versions) {
      log.notice(`Fetching ${name}@${version} with npm, once, to run on the cluster.`);
      try {
        await promisify(execFile)(
          "npm",
          ["pack", `${name}@${version}`, "--ignore-scripts", "--loglevel=error"],
          options,
        );
        break;
      } catch (error) {
        const reason = messageOf(error);
        if (reason.includes("ETARGET") && version !== versions.at(-1)) continue;
        throw new SpindleError(
          `npm could not fetch ${name}@${version}. Set spindle.yarn.node to a Linux .tar.gz from nodejs.org instead.\n${reason.trim()}`,
        );
      }
    }
    yield* read(join(folder, (await readdir(folder))[0]));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
