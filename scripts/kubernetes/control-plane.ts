import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { kubernetesProgram } from "../setup/kubernetes.js";
import { run } from "../setup/run.js";
import { nodeAddress, serviceAddress, serviceRange } from "./isolation.js";
import { apiServer, askAsAdmin, Servers } from "./servers.js";

function makeCertificates(folder: string): void {
  const make = (name: string, subject: string, ...more: string[]): void => {
    const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", `${name}.key`];
    run("openssl", ["req", "-x509", ...key, "-out", `${name}.crt`, "-subj", subject, ...more], { cwd: folder });
  };
  const signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"];
  make("ca", "/CN=Spindle's test authority");
  make("server", "/CN=kubernetes", ...signed, "-addext", `subjectAltName=IP:${nodeAddress},IP:${serviceAddress}`);
  make("admin", "/CN=admin/O=system:masters", ...signed);
  make("accounts", "/CN=accounts");
  const kubeconfig = {
    apiVersion: "v1",
    kind: "Config",
    clusters: [{ name: "test", cluster: { server: apiServer, "certificate-authority": "ca.crt" } }],
    users: [{ name: "admin", user: { "client-certificate": "admin.crt", "client-key": "admin.key" } }],
    contexts: [{ name: "admin", context: { cluster: "test", user: "admin" } }],
    "current-context": "admin",
  };
  writeFileSync(join(folder, "admin.yaml"), JSON.stringify(kubeconfig));
}

/** etcd, the API server with RBAC, the scheduler, and the controllers that Spindle depends on. */
export async function startControlPlane(folder: string): Promise<Servers> {
  makeCertificates(folder);
  const servers = new Servers(folder);
  const etcd = "http://127.0.0.1:2379";
  servers.start(kubernetesProgram("etcd"), {
    "data-dir": "etcd",
    "listen-client-urls": etcd,
    "advertise-client-urls": etcd,
    "listen-peer-urls": "http://127.0.0.1:2380",
    "unsafe-no-fsync": true,
  });
  servers.start(kubernetesProgram("kube-apiserver"), {
    "etcd-servers": etcd,
    "advertise-address": nodeAddress,
    "secure-port": 443,
    "tls-cert-file": "server.crt",
    "tls-private-key-file": "server.key",
    "client-ca-file": "ca.crt",
    "authorization-mode": "RBAC",
    "service-account-issuer": "https://kubernetes.default.svc",
    "service-account-key-file": "accounts.crt",
    "service-account-signing-key-file": "accounts.key",
    "service-cluster-ip-range": serviceRange,
    "kubelet-preferred-address-types": "InternalIP",
    // The strictest clusters have it.
    "enable-admission-plugins": "OwnerReferencesPermissionEnforcement",
    // No controller here would take the taint off again.
    "disable-admission-plugins": "TaintNodesByCondition",
  });
  await servers.until("the API server", async () => (await askAsAdmin(folder, "GET", "/readyz")).status === 200);
  const common = { kubeconfig: "admin.yaml", "leader-elect": false, "secure-port": 0 };
  servers.start(kubernetesProgram("kube-scheduler"), common);
  servers.start(kubernetesProgram("kube-controller-manager"), {
    ...common,
    controllers: "garbagecollector,resourcequota,serviceaccount,root-ca-cert-publisher",
    "root-ca-file": "ca.crt",
  });
  const account = "/api/v1/namespaces/default/serviceaccounts/default";
  await servers.until("the controllers", async () => (await askAsAdmin(folder, "GET", account)).status === 200);
  return servers;
}
