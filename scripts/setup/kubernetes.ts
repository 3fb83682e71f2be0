import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder } from "./cache.js";
import { hasCommand, run } from "./run.js";

const release = "37.2";

const packages = {
  "kube-apiserver": "k8s.io/kubernetes/cmd/kube-apiserver",
  etcd: "go.etcd.io/etcd/server/v3",
  "kube-controller-manager": "k8s.io/kubernetes/cmd/kube-controller-manager",
  kubelet: "k8s.io/kubernetes/cmd/kubelet",
  "kube-scheduler": "k8s.io/kubernetes/cmd/kube-scheduler",
};

export type KubernetesProgram = keyof typeof packages;

export const kubernetesPrograms = Object.keys(packages) as KubernetesProgram[];

function go(folder: string, ...args: string[]): string {
  if (!hasCommand("go")) throw new Error("Kubernetes is built from its source, which takes Go 1.26 or later.");
  return run("go", args, { cwd: folder, env: { ...process.env, CGO_ENABLED: "0", GOWORK: "off" } });
}

/** A Go module that depends on Kubernetes, with everything downloaded. */
export function kubernetesModule(): string {
  return cachedFolder(`kubernetes-1.${release}`, (draft) => {
    console.error(`Downloading the source of Kubernetes 1.${release}`);
    const { GoMod } = JSON.parse(go(draft, "mod", "download", "-json", `k8s.io/kubernetes@v1.${release}`));
    const theirs = readFileSync(GoMod, "utf8");
    // Kubernetes names the modules of its own repository at v0.0.0, and publishes them as v0.MINOR.PATCH.
    const own = [...theirs.matchAll(/^\s*(k8s\.io\/\S+) => \.\/staging/gm)].map(([, name]) => name);
    const lines = [
      "module spindle.test/kubernetes",
      /^go .*$/m.exec(theirs)?.[0],
      `require k8s.io/kubernetes v1.${release}`,
      ...own.map((name) => `replace ${name} => ${name} v0.${release}`),
      ...Object.values(packages).map((name) => `tool ${name}`),
    ];
    writeFileSync(join(draft, "go.mod"), `${lines.join("\n")}\n`);
    go(draft, "list", "-mod=mod", "-deps", ...Object.values(packages));
  });
}

/** The path of one of Kubernetes' programs, compiled on first use. Without optimization that takes far less time. */
export function kubernetesProgram(name: KubernetesProgram): string {
  const folder = kubernetesModule();
  const file = join(folder, name);
  if (existsSync(file)) return file;
  console.error(`Compiling ${name}`);
  const version = { gitVersion: `v1.${release}`, gitMajor: "1", gitMinor: release.split(".")[0] };
  const stamps = Object.entries(version).map(([key, value]) => `-X k8s.io/component-base/version.${key}=${value}`);
  const draft = `${file}.draft-${process.pid}`;
  const flags = ["-trimpath", "-gcflags=all=-N -l -dwarf=false", `-ldflags=-s -w ${stamps.join(" ")}`];
  go(folder, "build", ...flags, "-o", draft, packages[name]);
  renameSync(draft, file);
  return file;
}
