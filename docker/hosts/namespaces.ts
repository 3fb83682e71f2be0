import { spawn, spawnSync } from "node:child_process";
import { readdirSync, readlinkSync } from "node:fs";
import type { Socket } from "node:net";
import { ensureSystemPackages } from "../../scripts/setup/system-packages.js";

const unshare = ["--net", "--uts", "--mount"];

/** Fails, with the reason, on a machine where hosts cannot be made. */
export function requireNamespaces(): void {
  const need = "Hosts are made of Linux namespaces, which takes root (in a container, --privileged)";
  if (process.platform !== "linux") throw new Error(`${need}. This machine runs ${process.platform}.`);
  ensureSystemPackages([
    { name: "iproute2", provides: "ip" },
    { name: "util-linux", provides: "nsenter" },
  ]);
  const trial = "ip link add switch type bridge && ip link add eth0 type veth peer name cable";
  const { status, stderr, error } = spawnSync("unshare", [...unshare, "sh", "-c", trial], { encoding: "utf8" });
  if (status !== 0) throw new Error(`${need}. Making one failed: ${error?.message ?? stderr.trim()}`);
}

export function quoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Standard input ends when the process that made the holder does, however that dies. */
const endWithMaker = `read -r _ || true
for each in /proc/[0-9]*; do
  if [ $each != /proc/$$ ] && [ $each/ns/net -ef /proc/$$/ns/net ]; then kill -9 \${each#/proc/} || true; fi
done`;

/**
 * Starts the process that keeps a new set of namespaces alive, and resolves with its id once `setUp` has run in them.
 * The namespaces have no names, so they clash with no others, and they vanish with their last process.
 */
export function startHolder(folder: string, setUp: string[], detached: boolean): Promise<number> {
  const script = [...setUp, "echo ready", "exec >/dev/null 2>&1", detached ? "exec sleep infinity" : endWithMaker];
  const child = spawn("unshare", [...unshare, "sh", "-ec", script.join("\n")], { cwd: folder, detached: true });
  let complaints = "";
  child.stderr.on("data", (text) => {
    complaints += text;
  });
  return new Promise((resolve, reject) => {
    child.once("error", reject);
    child.once("close", () => reject(new Error(`Setting up the host in ${folder} failed:\n${complaints}`)));
    child.stdout.once("data", () => {
      child.unref();
      for (const pipe of [child.stdin, child.stdout, child.stderr]) (pipe as Socket).unref();
      resolve(child.pid as number);
    });
  });
}

function linkOf(pid: number | string, name: string): string | undefined {
  try {
    return readlinkSync(`/proc/${pid}/${name}`);
  } catch {
    return undefined;
  }
}

/** Process ids are reused, so a holder is also known by the folder that it works in. */
export function holderRuns(pid: number, folder: string): boolean {
  return linkOf(pid, "cwd") === folder && linkOf(pid, "ns/net") !== linkOf("self", "ns/net");
}

/** The other processes in a holder's network namespace. */
export function processesBeside(holder: number): number[] {
  const network = linkOf(holder, "ns/net");
  if (network === undefined) return [];
  return readdirSync("/proc")
    .map(Number)
    .filter((pid) => pid > 1 && pid !== holder && linkOf(pid, "ns/net") === network);
}

export function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has ended.
  }
}
