import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { Settings } from "../../../../src/base/conf/settings.js";
import { findAccess, withoutLogin } from "../../../../src/cluster/kubernetes/api/access.js";
import { refusal } from "../../../../src/cluster/kubernetes/api/errors.js";
import { Login } from "../../../../src/cluster/kubernetes/api/login.js";

// Nothing here connects, and every file that is read lies in this folder.
const home = mkdtempSync(join(tmpdir(), "spindle-kubeconfig-"));
afterAll(() => rmSync(home, { recursive: true }));
const serviceAccountFolder = join(home, "account");
for (const folder of [".kube", "account"]) mkdirSync(join(home, folder));
function write(name, text) {
  writeFileSync(join(home, name), text);
  return join(home, name);
}
write("account/token", "of the pod");
write("account/namespace", "jobs\n");
const usual = write(
  ".kube/config",
  `current-context: dev
clusters:
  - { name: dev, cluster: { server: "https://dev.test:443", certificate-authority: ca.crt } }
  - { name: prod, cluster: { server: "https://prod.test/clusters/1" } }
  - { name: plain, cluster: { server: "http://plain.test" } }
users:
  - { name: dev, user: { token: dev-token } }
  - { name: prod, user: { token: prod-token } }
contexts:
  - { name: dev, context: { cluster: dev, user: dev, namespace: mine } }
  - { name: prod, context: { cluster: prod, user: prod } }
  - { name: plain, context: { cluster: plain, user: prod } }
`,
);
const access = (master, settings = {}, environment = {}) =>
  findAccess(new Settings({ "spark.master": master, ...settings }), { environment, home, serviceAccountFolder });

describe("finding the log-in", () => {
  test.each([
    ["k8s://", "https://dev.test/", "dev-token", "mine"],
    ["k8s://dev.test", "https://dev.test/", "dev-token", "mine"],
    ["k8s://https://prod.test:443/clusters/1/", "https://prod.test/clusters/1/", "prod-token", "default"],
    ["k8s://https://other.test", "https://other.test/", undefined, "default"],
    ["k8s://http://plain.test", "http://plain.test/", undefined, "default"],
  ])("%s gets only the log-in that is for it", (master, href, token, namespace) => {
    const found = access(master);
    expect([found.url.href, found.user.token, found.namespace]).toEqual([href, token, namespace]);
  });

  test("the first of several files wins, and paths start at their own file", () => {
    const first = write("first", "users: [{ name: dev, user: { tokenFile: a/b } }]");
    const found = access("k8s://", {}, { KUBECONFIG: [first, join(home, "absent"), usual].join(delimiter) });
    expect(found.user).toEqual({ tokenFile: join(home, "a/b") });
    expect(found.cluster["certificate-authority"]).toBe(join(home, ".kube/ca.crt"));
  });

  test("a service account's token goes only to the pod's own cluster", () => {
    const inPod = { KUBECONFIG: join(home, "absent"), KUBERNETES_SERVICE_HOST: "::1", KUBERNETES_SERVICE_PORT: "6443" };
    const own = { user: { tokenFile: join(serviceAccountFolder, "token") }, namespace: "jobs" };
    expect(access("k8s://", {}, inPod)).toMatchObject({ ...own, url: new URL("https://[::1]:6443") });
    expect(access("k8s://kubernetes.default.svc", {}, inPod)).toMatchObject(own);
    expect(access("k8s://other.test", {}, inPod).user).toEqual({});
  });

  test("settings come before the kubeconfig, and never go to a pod", () => {
    const kept = {
      "spark.kubernetes.namespace": "etl",
      "spark.kubernetes.authenticate.driver.serviceAccountName": "a",
    };
    const settings = {
      ...kept,
      "spark.kubernetes.context": "prod",
      "spark.kubernetes.authenticate.submission.oauthToken": "given",
      "spark.kubernetes.authenticate.caCertFile": "my.crt",
    };
    expect(access("k8s://", settings)).toMatchObject({
      namespace: "etl",
      user: { token: "given" },
      cluster: { server: "https://prod.test/clusters/1", "certificate-authority": "my.crt" },
    });
    expect(withoutLogin(new Settings(settings))).toEqual(kept);
  });

  test("what is wrong is named, and no key is quoted", () => {
    expect(() => access("k8s://ftp://a")).toThrow("is not the address of an API server");
    expect(() => access("k8s://https://me:pass@a")).toThrow(/^An API server's address must not hold a log-in\.$/);
    expect(() => access("k8s://", { "spark.kubernetes.context": "qa" })).toThrow("are: dev, prod, plain.");
    expect(() => access("k8s://", { "spark.kubernetes.namespace": "../a" })).toThrow("lowercase letters");
    expect(() => access("k8s://", {}, { KUBECONFIG: join(home, "absent") })).toThrow("needs a current context");
    const broken = write("broken", "users: [{ token: hush");
    expect(() => access("k8s://", {}, { KUBECONFIG: broken })).toThrow(/^Cannot read the kubeconfig(?![\s\S]*hush)/);
    expect(() => new Login({ ...access("k8s://"), user: { "auth-provider": {} } })).toThrow("the auth-provider");
  });

  test("a rotated token is read again", async () => {
    const login = new Login({ ...access("k8s://"), cluster: {}, user: { tokenFile: write("rotated", "old\n") } });
    expect((await login.requestOptions()).headers).toEqual({ Authorization: "Bearer old" });
    write("rotated", "new\n");
    expect((await login.requestOptions()).headers).toEqual({ Authorization: "Bearer new" });
  });
});

test.each([
  [403, "exceeded quota: q, requested: requests.cpu=500m, used: requests.cpu=2, limited: requests.cpu=2", "quota"],
  [
    403,
    "exceeded quota: q, requested: pods=1,memory=1408Mi, used: pods=0,memory=0, limited: pods=1,memory=1Gi",
    "final",
  ],
  [403, "status unknown for quota: q", "passing"],
  [403, 'User "a" cannot create resource "pods"', "final"],
  [429, "Too many requests", "passing"],
  [503, "etcdserver: leader changed", "passing"],
])("%i %s is %s trouble", (status, message, trouble) => {
  const error = refusal("act", status, JSON.stringify({ message }), access("k8s://"));
  expect([error.trouble, error.message]).toEqual([trouble, expect.stringContaining(message)]);
});
