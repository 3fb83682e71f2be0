import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { kubernetesSettings, podVariables } from "../settings.js";
import { type ClusterEntry, type Context, loadKubeconfig, type UserEntry } from "./kubeconfig.js";

/** Which API server to ask, and as whom. */
export interface Access {
  readonly url: URL;
  readonly namespace: string;
  readonly cluster: ClusterEntry;
  readonly user: UserEntry;
  /** Where the log-in comes from, to follow "with". */
  readonly source: string;
}

/** Where a process looks for log-ins. */
export interface Surroundings {
  readonly environment: NodeJS.ProcessEnv;
  readonly home: string;
  readonly serviceAccountFolder: string;
}

type Found = Omit<Access, "namespace"> & { readonly namespace?: string };

function ownSurroundings(): Surroundings {
  const serviceAccountFolder = "/var/run/secrets/kubernetes.io/serviceaccount";
  return { environment: process.env, home: homedir(), serviceAccountFolder };
}

function serverUrl(address: string): URL {
  const text = /^\w+:\/\//.test(address) ? address : `https://${address}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.username || url?.password) throw new SpindleError("An API server's address must not hold a log-in.");
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash) {
    throw new SpindleError(
      `"${address}" is not the address of an API server. Use k8s://https://HOST:PORT, as "kubectl cluster-info" shows it, or k8s:// alone for the kubeconfig's current context.`,
    );
  }
  url.pathname = url.pathname.replace(/\/*$/, "/");
  return url;
}

function ownCluster({ environment }: Surroundings): URL | undefined {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = "443" } = environment;
  return host ? serverUrl(`${host.includes(":") ? `[${host}]` : host}:${port}`) : undefined;
}

function fromServiceAccount(url: URL, { serviceAccountFolder }: Surroundings): Found | undefined {
  const [tokenFile, authority, namespace] = ["token", "ca.crt", "namespace"].map((name) =>
    join(serviceAccountFolder, name),
  );
  if (!existsSync(tokenFile) || url.protocol !== "https:") return undefined;
  return {
    url,
    cluster: { "certificate-authority": authority },
    user: { tokenFile },
    namespace: existsSync(namespace) ? readFileSync(namespace, "utf8").trim() : undefined,
    source: "the pod's service account",
  };
}

function fromContext(given: URL | undefined, { name, file, cluster, user, namespace }: Context): Found {
  const source = `the context ${name} of ${file}`;
  if (!given && !cluster.server) throw new SpindleError(`There is no server in ${source}.`);
  const url = given ?? serverUrl(String(cluster.server));
  // As with kubectl, a log-in never travels in the clear.
  return { url, cluster, user: url.protocol === "https:" ? user : {}, namespace, source };
}

function servesAt({ cluster }: Context, url: URL): boolean {
  try {
    return cluster.server !== undefined && serverUrl(cluster.server).href === url.href;
  } catch {
    return false;
  }
}

/** A log-in is offered only to the server that it is for, unless the user names the context. */
function find(given: URL | undefined, chosen: string | undefined, surroundings: Surroundings): Found {
  const { files, current, contexts } = loadKubeconfig(surroundings.environment.KUBECONFIG, surroundings.home);
  const kubeconfig = files.join(", ");
  const named = contexts.find(({ name }) => name === (chosen ?? current));
  if (named && (chosen !== undefined || !given || servesAt(named, given))) return fromContext(given, named);
  if (chosen !== undefined) {
    const known = contexts.map(({ name }) => name).join(", ") || "none";
    throw new SpindleError(`spark.kubernetes.context is "${chosen}", but the contexts in ${kubeconfig} are: ${known}.`);
  }
  const fitting = given ? contexts.filter((context) => servesAt(context, given)) : [];
  if (fitting.length > 1) {
    const names = fitting.map(({ name }) => name).join(", ");
    throw new SpindleError(`Several contexts are for ${given}: ${names}. Choose one with spark.kubernetes.context.`);
  }
  if (fitting.length === 1) return fromContext(given, fitting[0]);

  const own = ownCluster(surroundings);
  const url = given ?? own;
  if (!url) {
    throw new SpindleError(
      `The master k8s:// needs a current context, and there is none in ${kubeconfig}. Set KUBECONFIG, or use k8s://https://HOST:PORT.`,
    );
  }
  const isOwn = url.href === own?.href || /^kubernetes\.default(\.svc(\.cluster\.local)?)?$/.test(url.hostname);
  const source = `no log-in, since no context in ${kubeconfig} is for this server`;
  return (isOwn && fromServiceAccount(url, surroundings)) || { url, cluster: {}, user: {}, source };
}

function findInDriverPod(settings: Settings, surroundings: Surroundings): Found {
  const address = settings.read(kubernetesSettings, "spark.kubernetes.driver.master")?.replace(/^k8s:\/\//i, "");
  const url = address ? serverUrl(address) : (ownCluster(surroundings) ?? serverUrl("kubernetes.default.svc"));
  const source = "no log-in, since the driver's pod has no service account token (automountServiceAccountToken)";
  return fromServiceAccount(url, surroundings) ?? { url, cluster: {}, user: {}, source };
}

function withLoginSettings(found: Found, settings: Settings, prefixes: readonly string[]): Found {
  const read = (name: string): string | undefined =>
    prefixes.map((prefix) => settings.entries[`spark.kubernetes.authenticate.${prefix}${name}`]).find(Boolean);
  const cluster = { ...found.cluster };
  const authority = read("caCertFile");
  if (authority) {
    cluster["certificate-authority"] = authority;
    delete cluster["certificate-authority-data"];
    delete cluster["insecure-skip-tls-verify"];
  }
  if (settings.read(kubernetesSettings, "spark.kubernetes.trust.certificates")) {
    cluster["insecure-skip-tls-verify"] = true;
  }
  const user: UserEntry = {
    token: read("oauthToken"),
    tokenFile: read("oauthTokenFile"),
    "client-certificate": read("clientCertFile"),
    "client-key": read("clientKeyFile"),
  };
  if (!Object.values(user).some(Boolean)) return { ...found, cluster };
  return { ...found, cluster, user, source: "the settings spark.kubernetes.authenticate.*" };
}

export function findAccess(settings: Settings, surroundings: Surroundings = ownSurroundings()): Access {
  let found: Found;
  if (surroundings.environment[podVariables.applicationId]) {
    found = withLoginSettings(findInDriverPod(settings, surroundings), settings, ["driver.mounted."]);
  } else {
    const address = settings.get("spark.master").trim().slice("k8s://".length);
    const context = settings.read(kubernetesSettings, "spark.kubernetes.context");
    const prefixes = settings.get("spark.submit.deployMode") === "cluster" ? ["submission.", ""] : ["", "submission."];
    found = withLoginSettings(
      find(address ? serverUrl(address) : undefined, context, surroundings),
      settings,
      prefixes,
    );
  }
  const namespace = settings.read(kubernetesSettings, "spark.kubernetes.namespace") ?? found.namespace ?? "default";
  return { ...found, namespace };
}

/** The settings that may go to a pod: without the log-in of whoever submits. */
export function withoutLogin({ entries }: Settings): Record<string, string> {
  const login = /^spark\.kubernetes\.(context$|authenticate\.(submission\.)?(caCert|client|oauth))/;
  return Object.fromEntries(Object.entries(entries).filter(([name]) => !login.test(name)));
}
