import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { kubernetesProgram } from "../setup/kubernetes.js";
import { run } from "../setup/run.js";
import { imageArchive, pauseImage } from "./image.js";
import { bridge, nodeAddress, nodeName, podRange } from "./isolation.js";
import { askAsAdmin, type Servers } from "./servers.js";

async function startContainerd(servers: Servers): Promise<string> {
  const at = (name: string): string => join(servers.folder, name);
  const ipam = { type: "host-local", subnet: podRange, gateway: nodeAddress, routes: [{ dst: "0.0.0.0/0" }] };
  const network = { cniVersion: "0.4.0", name: "pods", plugins: [{ type: "bridge", bridge, ipam }] };
  mkdirSync(at("cni"));
  writeFileSync(at("cni/pods.conflist"), JSON.stringify(network));
  writeFileSync(
    at("containerd.toml"),
    `version = 2
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "${pauseImage}"
restrict_oom_score_adj = true
disable_apparmor = true
[plugins."io.containerd.grpc.v1.cri".cni]
bin_dir = "/usr/lib/cni"
conf_dir = "${at("cni")}"
`,
  );
  const address = at("containerd.sock");
  servers.start("containerd", { config: at("containerd.toml"), address, root: at("containerd") });
  await servers.until("containerd", async () => existsSync(address) && run("ctr", ["--address", address, "version"]));
  run("ctr", ["--address", address, "--namespace", "k8s.io", "images", "import", imageArchive()]);
  return address;
}

/** containerd and a kubelet, with the tests' images. */
export async function startNode(servers: Servers): Promise<void> {
  const { folder } = servers;
  const configuration = {
    apiVersion: "kubelet.config.k8s.io/v1beta1",
    kind: "KubeletConfiguration",
    containerRuntimeEndpoint: `unix://${await startContainerd(servers)}`,
    authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
    authorization: { mode: "AlwaysAllow" },
    cgroupDriver: "cgroupfs",
    failCgroupV1: false,
    failSwapOn: false,
    protectKernelDefaults: true,
    makeIPTablesUtilChains: false,
    oomScoreAdj: 0,
    clusterDNS: [nodeAddress],
    resolvConf: "",
    volumePluginDir: join(folder, "volume-plugins"),
    // A full disk on this machine is not the tests' subject.
    evictionHard: { "memory.available": "1Mi", "nodefs.available": "1Mi", "imagefs.available": "1Mi" },
    imageGCHighThresholdPercent: 100,
    volumeStatsAggPeriod: "5s",
  };
  writeFileSync(join(folder, "kubelet.json"), JSON.stringify(configuration));
  servers.start(kubernetesProgram("kubelet"), {
    config: "kubelet.json",
    kubeconfig: join(folder, "admin.yaml"),
    "root-dir": join(folder, "kubelet"),
    "cert-dir": join(folder, "kubelet-certificates"),
    "node-ip": nodeAddress,
  });
  await servers.until("the node", async () => {
    const { status } = JSON.parse((await askAsAdmin(folder, "GET", `/api/v1/nodes/${nodeName}`)).text);
    return status.conditions.some((each: Record<string, string>) => each.type === "Ready" && each.status === "True");
  });
}
