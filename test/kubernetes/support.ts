import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { parseAllDocuments, stringify } from "yaml";
import { isolatedFolder } from "../../scripts/kubernetes/isolation.js";
import { apiServer, askAsAdmin } from "../../scripts/kubernetes/servers.js";
import { startSpindle, writeProgram } from "../support/submit.js";

export const clusterFolder = isolatedFolder() as string;
if (!clusterFolder) throw new Error("These tests need their own cluster. Run them with: npm run test:kubernetes");

export const master = `k8s://${apiServer}`;
export const idPattern = /spindle-[\da-f]{12}/;

export function eventually(check) {
  return vi.waitUntil(check, { timeout: 240_000, interval: 300 });
}

export async function admin(method: string, path: string, body?: object) {
  const { status, text } = await askAsAdmin(clusterFolder, method, path, body);
  if (status >= 300) throw new Error(`${method} ${path}: ${status} ${text}`);
  return JSON.parse(text);
}

export const conf = (settings: Record<string, string | number | boolean>) =>
  Object.entries(settings).flatMap(([name, value]) => ["--conf", `${name}=${value}`]);

export const clusterMode = ["--deploy-mode", "cluster"];

const usualSettings = {
  "spark.executor.instances": 1,
  "spark.executor.memory": "256m",
  "spark.driver.memory": "256m",
  "spark.kubernetes.executor.request.cores": "100m",
  "spark.kubernetes.driver.request.cores": "100m",
  "spark.kubernetes.authenticate.driver.serviceAccountName": "spindle",
  "spark.ui.enabled": false,
  "spark.ui.showConsoleProgress": false,
};

/**
 * A new namespace with conf/kubernetes-rbac.yaml applied, and a user who has no other right. `security` is the Pod
 * Security Standard that it enforces.
 */
export async function newTenant({ security = "restricted", editRules = (rules) => rules } = {}) {
  const namespace = `test-${randomBytes(4).toString("hex")}`;
  const core = `/api/v1/namespaces/${namespace}`;
  const labels = { "pod-security.kubernetes.io/enforce": security };
  await admin("POST", "/api/v1/namespaces", { metadata: { name: namespace, labels } });
  for (const document of parseAllDocuments(readFileSync("conf/kubernetes-rbac.yaml", "utf8"))) {
    const object = document.toJS();
    if (object.rules) object.rules = editRules(object.rules);
    const group = object.apiVersion === "v1" ? core : `/apis/${object.apiVersion}/namespaces/${namespace}`;
    await admin("POST", `${group}/${object.kind.toLowerCase()}s`, object);
  }
  for (const made of ["serviceaccounts/default", "configmaps/kube-root-ca.crt"]) {
    await eventually(() => admin("GET", `${core}/${made}`).catch(() => false));
  }
  const { token } = (await admin("POST", `${core}/serviceaccounts/spindle/token`, { spec: {} })).status;
  const folder = join(clusterFolder, namespace);
  mkdirSync(folder);
  const authority = readFileSync(join(clusterFolder, "ca.crt")).toString("base64");
  const writeKubeconfig = (user: object) =>
    writeFileSync(
      join(folder, "kubeconfig"),
      stringify({
        clusters: [{ name: "test", cluster: { server: apiServer, "certificate-authority-data": authority } }],
        users: [{ name: "user", user }],
        contexts: [{ name: "test", context: { cluster: "test", user: "user", namespace } }],
        "current-context": "test",
      }),
    );
  writeKubeconfig({ token });

  const start = (args: string[], env = {}) => {
    const running = startSpindle(args, { cwd: folder, env: { HOME: folder, KUBECONFIG: "kubeconfig", ...env } });
    onTestFinished(() => void running.child.kill("SIGKILL"));
    return running;
  };
  const list = async (resource: string, query = "") => (await admin("GET", `${core}/${resource}${query}`)).items;
  const pods = (role: string) => list("pods", `?labelSelector=spark-role=${role}`);
  const remains = async () => {
    const query = "?labelSelector=app.kubernetes.io/managed-by=spindle";
    return [...(await list("pods", query)), ...(await list("secrets", query))].map(({ metadata }) => metadata.name);
  };
  onTestFinished(() => admin("DELETE", `${core}/pods?gracePeriodSeconds=0`));
  return {
    ...{ namespace, core, folder, token, writeKubeconfig, list, pods, remains },
    command: (name: string, ...args: string[]) => start([name, "--master", master, ...args]),
    submit: (source: string, flags: string[] = [], args: string[] = [], env = {}) =>
      start(
        ["submit", "--master", master, ...conf(usualSettings), ...flags, writeProgram(folder, source), ...args],
        env,
      ),
    doctor: (flags: string[] = []) => start(["doctor", "--master", master, ...conf(usualSettings), ...flags]).ended,
    /** Resolves to the running pods of a role, once there are that many. */
    running: (role: string, count = 1) =>
      eventually(async () => {
        const found = (await pods(role)).filter(
          (pod) => pod.status.phase === "Running" && !pod.metadata.deletionTimestamp,
        );
        return found.length === count && found;
      }),
    logOf: async (pod: string) => (await askAsAdmin(clusterFolder, "GET", `${core}/pods/${pod}/log`)).text,
    expectNothingLeft: async () => expect(await remains()).toEqual([]),
    untilNothingLeft: () => eventually(async () => (await remains()).length === 0),
    /** Lets a client-mode program go on from `await pause()`. */
    resume: () => writeFileSync(join(folder, "go"), ""),
  };
}

/** A program with `sc`, and with `pause()`, which prints "paused" and waits for the test. */
export const program = (body: string) => `
import * as fs from "node:fs";
import { SparkContext, SparkFiles, TaskContext } from "spindle";
const sc = new SparkContext();
async function pause() {
  console.log("paused");
  while (!fs.existsSync("go")) await new Promise((resolve) => setTimeout(resolve, 100));
}
${body}
await sc.stop();
`;

/** Shuffles, pauses, and then needs the shuffle's output again. */
export const pausingShuffle = program(`
const sums = sc.range(0, 1000, 1, 4).map((n) => [n % 3, n]).reduceByKey((a, b) => a + b);
await sums.count();
await pause();
console.log(JSON.stringify((await sums.collect()).sort()));`);

export const shuffle = pausingShuffle.replace("await pause();", "");

export const shuffleAnswer = JSON.stringify(
  [0, 1, 2].map((key) => [
    key,
    Array.from({ length: 1000 }, (_, n) => (n % 3 === key ? n : 0)).reduce((a, b) => a + b),
  ]),
);
