import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { Settings } from "../../../../src/base/conf/settings.js";
import { neededRights } from "../../../../src/cluster/kubernetes/commands/checks.js";
import { LogPosition } from "../../../../src/cluster/kubernetes/commands/pod-log.js";
import { slug } from "../../../../src/cluster/kubernetes/pods/names.js";
import { packParcel } from "../../../../src/cluster/kubernetes/pods/parcel.js";
import { PodPlan } from "../../../../src/cluster/kubernetes/pods/plan.js";
import { standingOf } from "../../../../src/cluster/kubernetes/pods/standing.js";

describe("an executor's pod", () => {
  const plan = (settings) => new PodPlan(new Settings(settings), "executor", "spindle-1");
  const pod = (settings) => plan(settings).describe({ name: "a", secrets: ["s"], executorId: "7" });
  const claim = "spark.kubernetes.executor.volumes.persistentVolumeClaim";

  test("memory is the heap and its overhead", () => {
    const memory = (settings) => pod({ "spark.executor.memory": "10g", ...settings }).spec.containers[0].resources;
    expect(memory({})).toEqual({ requests: { cpu: "1", memory: "11264Mi" }, limits: { memory: "11264Mi" } });
    expect(memory({ "spark.kubernetes.memoryOverheadFactor": "0.5" }).limits.memory).toBe("15360Mi");
    expect(memory({ "spark.executor.memoryOverhead": "100" }).limits.memory).toBe("10340Mi");
  });

  test("a claim is made on demand, or named for its executor", () => {
    const scratch = `${claim}.spark-local-dir-1`;
    const { spec } = pod({
      [`${scratch}.mount.path`]: "/data",
      [`${scratch}.options.claimName`]: "OnDemand",
      [`${scratch}.options.sizeLimit`]: "5Gi",
    });
    expect(spec.volumes[0].ephemeral.volumeClaimTemplate.spec.resources).toEqual({ requests: { storage: "5Gi" } });
    expect(spec.containers[0].env).toContainEqual({ name: "SPINDLE_LOCAL_DIRS", value: "/data" });
    const named = pod({ [`${claim}.a.mount.path`]: "/a", [`${claim}.a.options.claimName`]: "c-SPARK_EXECUTOR_ID" });
    expect(named.spec.volumes[0].persistentVolumeClaim.claimName).toBe("c-7");
    expect([spec.securityContext.fsGroup, named.spec.securityContext.fsGroup]).toEqual([1000, undefined]);
  });

  test("variables stay text, and those like secrets stay out of the pod", () => {
    const settings = { "spark.executorEnv.A": "$(B) $$", "spark.executorEnv.DB_PASSWORD": "hush" };
    expect(pod(settings).spec.containers[0].env).toContainEqual({ name: "A", value: "$$(B) $$$$" });
    expect(JSON.stringify(pod(settings))).not.toContain("hush");
    expect(Object.values(plan(settings).hiddenKeys)).toEqual(["hush"]);
  });

  test.each([
    [`${claim}.a.mount.path`, "/a", `needs the setting ${claim}.a.options.claimName`],
    [`${claim}.a.mount.readonly`, "true", "one of mount.path, mount.readOnly"],
    ["spark.kubernetes.executor.volumes.floppy.a.mount.path", "/a", "The types are emptyDir"],
    ["spark.kubernetes.executor.secretKeyRef.A", "no-key", "SECRET:KEY"],
    ["spark.kubernetes.executor.label.spark-role", "mine", "Spindle needs that label"],
    ["spark.kubernetes.executor.request.cores", "many", "a number of cores"],
    ["spark.kubernetes.executor.podTemplateFile", "no-such.yaml", "Cannot read the pod template"],
    ["spark.kubernetes.executor.podTemplateFile", "biome.json", "a pod has no field"],
    ["spark.kubernetes.authenticate.driver.oauthToken", "a", "never sent to a pod"],
    ["spark.kubernetes.kerberos.tokenSecret.name", "a", "cannot honour"],
  ])("%s=%s is refused", (name, value, message) => {
    expect(() => plan({ [name]: value })).toThrow(message);
  });

  test.each([
    ["Nightly <ETL>.ts", "nightly-etl-ts"],
    ["日本語", "spindle"],
    [`${"a".repeat(29)} b`, "a".repeat(29)],
  ])("the name %s becomes %s", (name, expected) => expect(slug(name)).toBe(expected));
});

test("a parcel is cut into Secrets that fit, up to a limit", async () => {
  const noise = Buffer.concat(Array.from({ length: 40 }, () => crypto.getRandomValues(Buffer.alloc(65_536))));
  const pack = (settings, launch = {}) =>
    packParcel(new Settings(settings), { name: "p", launch, keys: {} }, new Map([["a", noise]]));
  const { secrets } = await pack({});
  expect([...secrets.keys()]).toEqual(["p", "p-code-0", "p-code-1", "p-code-2"]);
  for (const content of secrets.values()) expect(Buffer.concat(Object.values(content)).length).toBeLessThan(2 ** 20);
  await expect(pack({ "spindle.kubernetes.maxUploadSize": "1m" })).rejects.toThrow("raise spindle.kubernetes.max");
  await expect(pack({}, { args: ["a".repeat(2 ** 20)] })).rejects.toThrow("too large for a Secret");
});

describe("what a status means", () => {
  const standing = (status, metadata = {}) =>
    standingOf(
      { metadata, spec: { containers: [{ name: "main", image: "i" }, { name: "side" }] }, status },
      "executor",
    );
  const exited = (terminated, name = "main") => [{ name, state: { terminated } }];

  test.each([
    [
      { phase: "Running", containerStatuses: exited({ exitCode: 137, reason: "OOMKilled" }) },
      "fault",
      "memoryOverhead",
    ],
    [{ containerStatuses: exited({ exitCode: 134 }) }, "fault", "Raise spark.executor.memory."],
    [{ phase: "Failed", reason: "Evicted", message: "The node was low on resource: memory" }, "cluster", "low on"],
    [
      { phase: "Failed", reason: "Evicted", message: 'Usage of EmptyDir volume "a" exceeds the limit "1Mi"' },
      "fault",
      "1Mi",
    ],
    [{ phase: "Failed", reason: "Terminated", containerStatuses: exited({ exitCode: 137 }) }, "cluster", "Terminated"],
    [{ phase: "Failed", initContainerStatuses: exited({ exitCode: 3 }, "init") }, "fault", "init exited with code 3"],
  ])("%j", (status, cause, words) => {
    expect(standing(status)).toMatchObject({ kind: "ended", cause, reason: expect.stringContaining(words) });
  });

  test("a program that exits cleanly when it is preempted has not succeeded", () => {
    const conditions = [{ type: "DisruptionTarget", status: "True", reason: "PreemptionByScheduler" }];
    const status = { conditions, containerStatuses: exited({ exitCode: 0 }) };
    expect(standing(status, { deletionTimestamp: "now" })).toMatchObject({
      cause: "cluster",
      reason: "Its pod was preempted.",
    });
  });

  test("a sidecar's end is not the executor's", () => {
    const containerStatuses = [...exited({ exitCode: 1 }, "side"), { name: "main", state: { running: {} } }];
    expect(standing({ phase: "Running", containerStatuses })).toEqual({ kind: "running" });
  });
});

test("a log that is resumed after any line shows each line once", () => {
  const lines = ["00.1Z a", "00.1Z a", "01.0Z b", "01.5Z ", "01.5Z c", "03.2Z d"].map(
    (end) => `2030-01-01T00:00:${end}\n`,
  );
  for (let cut = 0; cut <= lines.length; cut++) {
    const position = new LogPosition();
    const read = (count) => {
      const since = Date.parse(position.resume() ?? "2000");
      const sent = lines.slice(0, count).filter((line) => Date.parse(line.split(" ")[0]) >= since);
      return sent.map((line) => position.take(Buffer.from(line)) ?? "").join("");
    };
    expect(read(cut) + read(cut) + read(lines.length)).toBe("a\na\nb\n\nc\nd\n");
  }
});

test("the doctor asks for the rights that the RBAC file gives", () => {
  const { rules } = parseAllDocuments(readFileSync("conf/kubernetes-rbac.yaml", "utf8"))[1].toJS();
  const given = Object.fromEntries(rules.map(({ resources, verbs }) => [resources.join(), verbs]));
  expect(given).toEqual({ ...neededRights, events: ["list"] });
});
