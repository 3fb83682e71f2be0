import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Master } from "../../../../src/cluster/standalone/master/machine.js";
import { RecordFormat } from "../../../../src/cluster/standalone/recovery/format.js";
import { ClusterSecret } from "../../../../src/cluster/standalone/secret.js";
import { World } from "./simulation.js";

const options = { workerTimeoutMs: 60_000, spreadOut: true, defaultCores: undefined, retainedApplications: 200 };

function seeded(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

test("under random faults the master stays safe, and afterwards everything settles", () => {
  const totals = { failovers: 0, restartedDrivers: 0, lostWorkers: 0 };
  const seeds = Number(process.env.SIMULATION_SEEDS ?? 30);
  for (let seed = 1; seed <= seeds; seed++) {
    const world = new World(seeded(seed));
    try {
      world.run(500);
    } catch (error) {
      throw new Error(`With the seed ${seed}: ${error.message}`, { cause: error });
    }
    for (const name of Object.keys(totals)) totals[name] += world.counts[name];
  }
  expect(Object.entries(totals).filter(([, count]) => count < 5)).toEqual([]);
});

describe("placement", () => {
  function clusterOf(cores: number[], more = {}) {
    const master = new Master({ ...options, ...more }, { workers: [], applications: [] });
    const handle = (event) => master.handle(event, 0).messages;
    for (const [link, count] of cores.entries()) {
      const worker = { id: `w${link}`, run: "1", host: `h${link}`, cores: count, memoryBytes: 100 };
      handle({ kind: "workerRegistered", link, registration: { worker, processes: [] } });
    }
    const size = { cores: 1, memoryBytes: 10 };
    const launches = (event) => handle(event).flatMap(({ link, method }) => (method === "launch" ? [link] : []));
    const attach = (id, demand, executorSize = size) => {
      const wanted = { isLimited: true, excludedHosts: [], unwanted: [], ...demand };
      const attachment = {
        application: { id, executorSize },
        attempt: 0,
        lastExecutor: 0,
        contextId: id,
        demand: wanted,
      };
      return launches({ kind: "driverAttached", link: 100, attachment });
    };
    const submit = (id) => launches({ kind: "submitted", application: { id, executorSize: size, driver: size } });
    return { master, handle, attach, submit };
  }

  test("executors spread out, or fill one worker", () => {
    expect(clusterOf([4, 2]).attach("a", { executors: 3 })).toEqual([0, 1, 0]);
    expect(clusterOf([4, 2], { spreadOut: false }).attach("a", { executors: 5 })).toEqual([0, 0, 0, 0, 1]);
    expect(clusterOf([4, 2]).attach("a", { executors: 3, excludedHosts: ["h0"] })).toEqual([1, 1]);
  });

  test("memory and spark.deploy.defaultCores limit an application that wants everything", () => {
    const all = { executors: Number.POSITIVE_INFINITY, isLimited: false };
    expect(clusterOf([4]).attach("a", all, { cores: 1, memoryBytes: 40 })).toHaveLength(2);
    expect(clusterOf([4], { defaultCores: 3 }).attach("a", all)).toHaveLength(3);
    expect(clusterOf([4], { defaultCores: 3 }).attach("a", { executors: 4 })).toHaveLength(4);
  });

  test("drivers never take the last core that an executor could have", () => {
    const { submit, master } = clusterOf([3]);
    expect(["a", "b", "c"].map(submit)).toEqual([[0], [0], []]);
    expect(master.view({ id: "c" }).applications[0].waitingAs).toContain("room left for an executor");
  });

  test("a driver that was taken for dead goes on when it calls again", () => {
    const { attach, handle, master } = clusterOf([1]);
    attach("a", { executors: 0 });
    handle({ kind: "linkClosed", link: 100 });
    handle({ kind: "tick", elapsedMs: 5000 });
    expect(master.view("all").applications[0].state).toBe("FAILED");
    expect(attach("a", { executors: 1 })).toEqual([0]);
  });

  test("the executors of a driver that stays away are stopped in the end", () => {
    const { attach, handle } = clusterOf([1]);
    attach("a", { executors: 1 });
    handle({ kind: "linkClosed", link: 100 });
    expect(handle({ kind: "tick", elapsedMs: 50_000 })).toEqual([]);
    handle({ kind: "heartbeat", link: 0 });
    expect(handle({ kind: "tick", elapsedMs: 15_000 })).toEqual([{ link: 0, method: "stop", body: "a/executor-1" }]);
  });

  test("three workers keep the code of running applications, as workers come and go", () => {
    const { handle } = clusterOf([4]);
    const size = { cores: 1, memoryBytes: 10 };
    const application = { id: "a", runtime: "r", executorSize: size, driver: { ...size, program: "p" } };
    handle({ kind: "submitted", application });
    const orders = (event) => handle(event).filter(({ method }) => method === "keep");
    const keepers = (event) => orders(event).map(({ link }) => link);
    const joining = (link) => {
      const worker = { id: `w${link}`, run: "1", host: `h${link}`, ...size };
      return { kind: "workerRegistered", link, registration: { worker, processes: [] } };
    };
    expect(orders(joining(1))[1]).toMatchObject({ link: 1, body: { parcels: ["r", "p"], peers: [{ host: "h0" }] } });
    for (const link of [2, 3, 4]) expect(keepers(joining(link))).toEqual([0, 1, 2]);
    expect(keepers({ kind: "drainRequested", workerId: "w1" })).toEqual([0, 2, 3]);
    expect(keepers({ kind: "workerLeft", link: 2 })).toEqual([0, 3, 4]);
    handle({ kind: "killRequested", applicationId: "a" });
    expect(keepers(joining(5))).toEqual([]);
  });

  test("only so many ended applications are kept", () => {
    const { submit, handle, master } = clusterOf([], { retainedApplications: 2 });
    for (const id of ["a", "b", "c", "d"]) submit(id);
    for (const applicationId of ["b", "c", "d"]) handle({ kind: "killRequested", applicationId });
    expect(master.view("all").applications.map(({ id }) => id)).toEqual(["a", "c", "d"]);
  });
});

describe("stored state of version 1", () => {
  const folder = "test/fixtures/master-state-v1";
  const secret = new ClusterSecret("the secret of the fixture");
  const records = new Map(readdirSync(folder).map((name) => [name, readFileSync(`${folder}/${name}`)]));
  const edited = (from, to) =>
    new Map([...records].map(([name, bytes]) => [name, Buffer.from(String(bytes).replace(from, to))]));

  test("a master recovers it, and starts its supervised driver again", () => {
    const stored = new RecordFormat(secret).decodeAll(records, folder);
    const master = new Master(options, stored);
    expect(master.view("all").applications.map(({ name, state }) => `${name} ${state}`)).toEqual([
      "done SUCCEEDED",
      "forever RUNNING",
    ]);
    const registration = { worker: { ...stored.workers[0], run: "later" }, isDraining: false, processes: [] };
    const { method, body } = master.handle({ kind: "workerRegistered", link: 1, registration }, 0).messages.at(-1);
    expect([method, body]).toMatchObject(["launch", { role: "driver", number: 2 }]);
    expect(secret.unseal((body as { launch: string }).launch)).toMatchObject({ args: ["wait"] });
  });

  test("a changed record, another secret and a later version are refused", () => {
    const format = new RecordFormat(secret);
    expect(() => format.decodeAll(edited('"forever"', '"altered"'), folder)).toThrow("is damaged");
    expect(() => new RecordFormat(new ClusterSecret("another")).decodeAll(records, folder)).toThrow("another secret");
    expect(() => format.decodeAll(edited("master 1", "master 2"), folder)).toThrow("has version 2");
  });
});
