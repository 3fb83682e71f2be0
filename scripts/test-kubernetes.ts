// `npm run test:kubernetes [-- VITEST_ARGUMENTS...]`: runs test/kubernetes on a real cluster of one node.
// `npm run test:kubernetes -- --shell` opens a shell beside that cluster instead.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { startControlPlane } from "./kubernetes/control-plane.js";
import { imageArchive } from "./kubernetes/image.js";
import { furnishNamespaces, isolatedFolder, runIsolated } from "./kubernetes/isolation.js";
import { startNode } from "./kubernetes/node.js";
import { projectRoot } from "./setup/cache.js";
import { kubernetesProgram, kubernetesPrograms } from "./setup/kubernetes.js";
import { ensureSystemPackages } from "./setup/system-packages.js";

const args = process.argv.slice(2);
const folder = isolatedFolder();

if (folder === undefined) {
  if (process.platform !== "linux" || process.getuid?.() !== 0) {
    console.error("The tests start a kubelet, which takes root on Linux.");
    process.exit(2);
  }
  ensureSystemPackages([
    { name: "containerd", provides: "containerd" },
    { name: "runc", provides: "runc" },
    { name: "containernetworking-plugins", provides: "/usr/lib/cni/bridge" },
    { name: "iproute2", provides: "ip" },
    { name: "openssl", provides: "openssl" },
  ]);
  for (const name of kubernetesPrograms) kubernetesProgram(name);
  imageArchive();
  process.exit(await runIsolated([process.execPath, ...process.execArgv, fileURLToPath(import.meta.url), ...args]));
}

furnishNamespaces(folder);
console.error("Starting Kubernetes");
await startNode(await startControlPlane(folder));
const vitest = [join(projectRoot, "node_modules", ".bin", "vitest"), "run", "--project", "kubernetes", ...args];
const [command, ...rest] = args[0] === "--shell" ? ["bash"] : vitest;
const env = { ...process.env, KUBECONFIG: join(folder, "admin.yaml"), KUBERNETES_SERVICE_HOST: undefined };
// The servers end with their namespaces.
process.exit(spawnSync(command, rest, { cwd: projectRoot, env, stdio: "inherit" }).status ?? 1);
