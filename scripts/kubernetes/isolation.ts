import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { run } from "../setup/run.js";

// A kubelet takes its machine for its own. So the cluster and the tests get their own network, mounts, processes, host
// name and cgroups. That network leads nowhere: no image can be pulled, and no other cluster can be reached.

export const nodeName = "spindle-node";
export const nodeAddress = "10.88.0.1";
export const podRange = "10.88.0.0/16";
export const serviceRange = "10.96.0.0/24";
/** Where pods look for the API server. With no kube-proxy, it listens there itself. */
export const serviceAddress = "10.96.0.1";
export const bridge = "pods0";

const folderVariable = "SPINDLE_TEST_KUBERNETES";
const cgroups = "/sys/fs/cgroup";

/** The kubelet would set these for the whole machine. It is shown files that have the values already. */
const kernelSettings = {
  "vm/overcommit_memory": 1,
  "vm/panic_on_oom": 0,
  "kernel/panic": 10,
  "kernel/panic_on_oops": 1,
  "kernel/keys/root_maxkeys": 1_000_000,
  "kernel/keys/root_maxbytes": 25_000_000,
};

/** The cluster's folder, in a process that `runIsolated` started. */
export function isolatedFolder(): string | undefined {
  return process.env[folderVariable];
}

/** The hierarchies of cgroup version 1, each with this process's place in it. None on a machine with version 2. */
function hierarchies(): { options: string; mount: string; own: string }[] {
  return readFileSync("/proc/self/cgroup", "utf8")
    .split("\n")
    .map((line) => line.split(":"))
    .filter(([, options]) => options)
    .map(([, options, own]) => ({ options, own, mount: join(cgroups, options.replace("name=", "")) }))
    .filter(({ mount }) => existsSync(mount));
}

/** In version 1 they lie under this process's own, whose limits then hold for the pods too. */
function makeCgroups(name: string): string[] {
  const parents = hierarchies().map(({ mount, own }) => join(mount, own));
  return (parents.length > 0 ? parents : [cgroups]).map((parent) => {
    const group = join(parent, name);
    mkdirSync(group);
    for (const file of parents.length > 0 ? ["cpuset.cpus", "cpuset.mems"] : []) {
      if (existsSync(join(group, file))) writeFileSync(join(group, file), readFileSync(join(dirname(group), file)));
    }
    return group;
  });
}

async function removeCgroup(group: string): Promise<void> {
  for (const entry of readdirSync(group, { withFileTypes: true })) {
    if (entry.isDirectory()) await removeCgroup(join(group, entry.name));
  }
  // Its last processes may still be ending.
  for (let tries = 0; tries < 100 && readFileSync(join(group, "cgroup.procs"), "utf8"); tries++) await sleep(100);
  rmdirSync(group);
}

/** Runs a command in new namespaces, and returns its exit code. Whatever it starts or mounts ends with it. */
export async function runIsolated(command: string[]): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), "spindle-k8s-"));
  const groups = makeCgroups(basename(folder));
  const namespaces = ["--net", "--mount", "--pid", "--uts", "--ipc", "--cgroup", "--mount-proc", "--kill-child"];
  const enter = 'for group in $GROUPS_TO_JOIN; do echo $$ > "$group/cgroup.procs" || exit; done; exec unshare "$@"';
  // The inner shell stays, as the first process, to collect orphans.
  const child = spawn("sh", ["-c", enter, "sh", ...namespaces, "sh", "-c", '"$@"; exit', "sh", ...command], {
    env: { ...process.env, GROUPS_TO_JOIN: groups.join(" "), [folderVariable]: folder },
    stdio: "inherit",
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill("SIGKILL"));
  const [code] = await once(child, "exit");
  for (const group of groups) await removeCgroup(group);
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  return code ?? 1;
}

function mountOwnCgroups(): void {
  const found = hierarchies();
  run("umount", ["--recursive", cgroups]);
  if (found.length === 0) {
    run("mount", ["-t", "cgroup2", "cgroup2", cgroups]);
    // A cgroup that holds processes cannot hand its controllers down.
    mkdirSync(join(cgroups, "init"));
    for (const pid of readFileSync(join(cgroups, "cgroup.procs"), "utf8").split("\n").filter(Boolean)) {
      if (existsSync(`/proc/${pid}`)) writeFileSync(join(cgroups, "init", "cgroup.procs"), pid);
    }
    const controllers = readFileSync(join(cgroups, "cgroup.controllers"), "utf8").replace(/\w+/g, "+$&");
    writeFileSync(join(cgroups, "cgroup.subtree_control"), controllers);
    return;
  }
  run("mount", ["-t", "tmpfs", "tmpfs", cgroups]);
  for (const { options, mount } of found) {
    mkdirSync(mount);
    run("mount", ["-t", "cgroup", "-o", options.startsWith("name=") ? `none,${options}` : options, "cgroup", mount]);
  }
}

/** Makes the new namespaces fit for a node. */
export function furnishNamespaces(folder: string): void {
  if (process.ppid !== 1 || run("ip", ["-o", "address"]) !== "") {
    throw new Error(`${folderVariable} is set, but this process is not in new namespaces. Unset it.`);
  }
  // These also hide the service account of a machine that is itself a pod.
  for (const path of ["/run", "/var/lib", "/var/log"]) run("mount", ["-t", "tmpfs", "tmpfs", path]);
  for (const [name, value] of Object.entries(kernelSettings)) {
    const file = join(folder, name.replaceAll("/", "."));
    writeFileSync(file, `${value}\n`);
    run("mount", ["--bind", file, `/proc/sys/${name}`]);
  }
  mountOwnCgroups();
  writeFileSync("/proc/sys/kernel/hostname", nodeName);
  const network = [
    "link set lo up",
    `link add ${bridge} address 02:00:0a:58:00:01 type bridge`,
    `address add ${nodeAddress}/16 dev ${bridge}`,
    `address add ${serviceAddress}/32 dev lo`,
    `link set ${bridge} up`,
  ];
  run("ip", ["-batch", "-"], { input: `${network.join("\n")}\n` });
}
