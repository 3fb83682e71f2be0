import { spawn } from "node:child_process";
import { machine, type } from "node:os";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import type { Settings } from "../../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { packArchive } from "../../remote/archive.js";
import { type Parcel, parcelOf } from "../publishing.js";
import { standaloneSettings } from "../settings.js";
import { isThisMachine } from "./host-list.js";

/** Succeeds in a Node.js that can run Spindle. */
const versionCheck = 'const [a, b] = process.versions.node.split("."); process.exit(a * 1000 + +b < 20019 ? 1 : 0)';

function quoted(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** Runs shell scripts on one host, in `spindle.cluster.home`: over SSH, unless the host is this machine. */
export class RemoteShell {
  constructor(
    private readonly host: string,
    private readonly settings: Settings,
  ) {}

  /** Runs one of Spindle's entry points there, with `input` on its standard input, which other users cannot see. */
  async runEntry(runtime: Parcel, entry: string, input: string): Promise<string> {
    const own = `node-${process.version}`;
    const candidates = [quoted(process.execPath), '"$(command -v node)"', `"$PWD"/${own}/node`].join(" ");
    const findNode = `for node in ${candidates} ""; do "$node" -e ${quoted(versionCheck)} 2>/dev/null && break; done`;
    const report = `echo "found:$(uname -s) $(uname -m):$(test -d runtime-${runtime.name} && echo yes):$node"`;
    // A login script may print things too.
    const [, platform, hasRuntime, node] =
      /found:(.*?):(yes)?:(.*)/.exec(await this.run(`${findNode}; ${report}`)) ?? [];
    if (!node) await this.install(own, await this.ownNode(platform));
    if (!hasRuntime) await this.install(`runtime-${runtime.name}`, runtime);
    const command = `${node ? quoted(node) : `./${own}/node`} runtime-${runtime.name}/${entry}.js`;
    return this.run(command, [Buffer.from(input)]);
  }

  private ownNode(platform: string): Promise<Parcel> {
    const isShared = String((process.config.variables as Record<string, unknown>).node_shared) === "true";
    if (platform === `${type()} ${machine()}` && !isShared)
      return parcelOf("Node.js", new Map([["node", process.execPath]]));
    throw new SpindleError("It has no Node.js 20.19 or later, and this machine's cannot run there. Install one.");
  }

  /** Hosts that share a home folder may do this at the same time. */
  private async install(folder: string, { entries, label }: Parcel): Promise<void> {
    const unpack = `draft=$(mktemp -d draft-XXXXXX) && tar -xzmf - -C "$draft"`;
    const script = `${unpack} && { test -d ${folder} || mv "$draft" ${folder}; }; status=$?; rm -rf "$draft"; exit $status`;
    await this.run(script, packArchive(entries, `Sending ${label} to ${this.host}`));
  }

  private async run(script: string, input: AsyncIterable<Uint8Array> | Uint8Array[] = []): Promise<string> {
    const { host, settings } = this;
    const home = quoted(settings.read(standaloneSettings, "spindle.cluster.home").replace(/^~\//, ""));
    const whole = `cd; mkdir -p -m 700 -- ${home} && cd -- ${home} || exit 1; ${script}`;
    const options = settings.read(standaloneSettings, "spindle.cluster.sshOptions").split(/\s+/).filter(Boolean);
    // The first value of an option counts, so the user's come first. The login shell there may be any.
    const ssh = [
      ...options,
      "-T",
      "-o",
      "BatchMode=yes",
      "-o",
      "ConnectTimeout=15",
      "--",
      host,
      `sh -c ${quoted(whole)}`,
    ];
    const child = isThisMachine(host) ? spawn("sh", ["-c", whole]) : spawn("ssh", ssh);
    const ended = new Promise<number | null>((resolve, reject) => {
      child
        .once("close", resolve)
        .once("error", (error) => reject(new SpindleError(`Cannot run ssh: ${messageOf(error)}.`)));
    });
    // A script that fails stops reading, and then has its own story.
    void pipeline(Readable.from(input), child.stdin).catch(() => {});
    const [code, stdout, stderr] = await Promise.all([ended, text(child.stdout), text(child.stderr)]);
    if (code === 0) return stdout;
    const advice = code === 255 ? ` Check that "ssh ${host}" works without asking anything.` : "";
    throw new SpindleError((stderr.trim() || `A command there ended with ${code}.`) + advice);
  }
}
