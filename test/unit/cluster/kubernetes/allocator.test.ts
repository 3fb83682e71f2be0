import fc from "fast-check";
import { expect, test } from "vitest";
import { PodAllocator } from "../../../../src/cluster/kubernetes/allocator.js";

const running = { kind: "running" };
const placed = { kind: "waiting", hasNode: true };
const unplaced = { kind: "waiting", hasNode: false, reason: "No room." };
const pulling = { kind: "stuck", reason: "No image.", mayPass: true };
const crashed = { kind: "ended", cause: "fault", reason: "Crashed." };
const evicted = { kind: "ended", cause: "cluster", reason: "Evicted." };

function allocator(options = {}) {
  const usual = { batchSize: 10, maxPending: undefined, pauseMs: 1000, startTimeoutMs: 60_000, deletesEnded: true };
  const machine = new PodAllocator({ ...usual, ...options });
  let now = 0;
  const raw = (event) => machine.handle(event, now);
  const tell = (event) => raw(event).map((command) => Object.values(command).join(" ").trim());
  return {
    raw,
    tell,
    want: (executors) => tell({ kind: "demandChanged", executors }),
    see: (id, standing) => tell({ kind: "podSeen", executorId: String(id), standing, isGoing: false }),
    refuse: (id, trouble) => tell({ kind: "notCreated", executorId: String(id), trouble, reason: "Refused." }),
    pass: (ms) => {
      now += ms;
    },
    wait(ms) {
      now += ms;
      return tell({ kind: "tick" });
    },
  };
}

test("pods are asked for in batches, as nodes take them", () => {
  const { want, see } = allocator({ batchSize: 2, maxPending: 3 });
  expect(want(5)).toEqual(["create 1", "create 2"]);
  expect(see(1, unplaced)).toEqual([]);
  expect(see(1, placed)).toEqual(["create 3"]);
  expect(see(2, placed)).toEqual([]);
  expect(see(2, running)).toEqual(["create 4"]);
});

test("less demand gives up the newest pods that wait, and none that runs", () => {
  const { want, see } = allocator();
  want(3);
  see(1, unplaced);
  see(2, running);
  expect(want(0).filter((line) => line.startsWith("delete"))).toEqual(["delete 1"]);
  expect(see(3, placed)).toEqual(["delete 3"]);
});

test("evictions are replaced for ever, and faults up to the limit", () => {
  const { want, see, wait } = allocator({ maxFailures: 2 });
  want(1);
  for (let id = 1; id <= 5; id++) {
    expect(see(id, evicted)).toEqual([`delete ${id}`, `reportExit ${id} Evicted. false`]);
    expect(wait(1000)).toEqual([`create ${id + 1}`]);
  }
  expect(see(6, crashed)).toEqual(["delete 6", "reportExit 6 Crashed. true"]);
  wait(1000);
  expect(see(7, crashed).at(-1)).toMatch(/^giveUp The limit of 2 .* executor 7\. Crashed\.$/);
  expect(wait(1000)).toEqual([]);
});

test("an ended pod is kept if the user wants that, and reported once", () => {
  const { want, see, tell } = allocator({ deletesEnded: false });
  want(1);
  expect(see(1, crashed)).toEqual(["reportExit 1 Crashed. true"]);
  expect([...tell({ kind: "killRequested", executorId: "1" }), ...see(1, crashed)]).toEqual([]);
});

test("a full quota is tried with one pod, ever more slowly", () => {
  const { want, refuse, wait, tell } = allocator();
  want(2);
  expect([...refuse(1, "quota"), ...refuse(2, "quota")]).toEqual(["reportWait 1 Refused."]);
  expect(wait(1000)).toEqual(["create 3"]);
  refuse(3, "quota");
  expect(wait(1999)).toEqual([]);
  expect(wait(1)).toEqual(["create 4"]);
  expect(tell({ kind: "created", executorId: "4" })).toEqual(["create 5"]);
});

test("a final refusal ends only an application that has no executor", () => {
  const { want, see, refuse, wait } = allocator();
  want(2);
  see(1, running);
  expect(refuse(2, "final")).toEqual(["reportWait 2 Refused."]);
  see(1, evicted);
  wait(1000);
  expect(refuse(3, "final")).toEqual(["giveUp Refused."]);
});

test("an image that no node could pull ends the application, and one node's trouble does not", () => {
  const first = allocator();
  first.want(1);
  first.see(1, pulling);
  expect(first.wait(1)).toEqual(["reportWait 1 No image."]);
  expect(first.wait(60_000)).toEqual(["delete 1", "giveUp No executor could be started. No image."]);
  const second = allocator();
  second.want(2);
  second.see(1, running);
  second.see(2, pulling);
  expect(second.wait(60_000)).toEqual(["delete 2", "reportExit 2 No image. true"]);
});

test("a list shows what went unseen, but says nothing of pods made since it began", () => {
  const { want, see, tell } = allocator();
  want(3);
  see(1, running);
  see(2, running);
  tell({ kind: "listStarted" });
  tell({ kind: "created", executorId: "3" });
  see(2, running);
  expect(tell({ kind: "listEnded" })).toEqual(["reportExit 1 Its pod was deleted. false"]);
});

test("after any mix of lost answers, missed news and evictions, exactly the wanted pods run", () => {
  const kinds = ["want", "answer", "loseAnswer", "refuse", "start", "evict", "vanish", "kill", "news", "list", "tick"];
  const steps = fc.array(fc.tuple(fc.constantFrom(...kinds), fc.nat(5)), { maxLength: 80, size: "max" });
  fc.assert(
    fc.property(steps, (script) => {
      const { raw, pass } = allocator({ batchSize: 3 });
      const pods = new Map();
      const requests = [];
      const reported = new Set();
      let news = [];
      const change = (executorId, standing) => {
        pods.set(executorId, standing);
        news.push({ kind: "podSeen", executorId, standing, isGoing: false });
      };
      const tell = (event) => {
        for (const { kind, executorId, causedByApp } of raw(event)) {
          expect(kind).not.toBe("giveUp");
          if (kind === "create") requests.push(executorId);
          if (kind === "delete") pods.delete(executorId);
          if (kind !== "reportExit") continue;
          expect([reported.has(executorId), causedByApp]).toEqual([false, false]);
          reported.add(executorId);
        }
      };
      const act = (kind, n = 0) => {
        const pod = [...pods.keys()][n % pods.size];
        if (kind === "want") tell({ kind: "demandChanged", executors: n });
        else if (/^(answer|loseAnswer|refuse)$/.test(kind) && requests.length > 0) {
          const [executorId] = requests.splice(n % requests.length, 1);
          if (kind !== "refuse") change(executorId, placed);
          tell({ kind: kind === "answer" ? "created" : "notCreated", executorId, trouble: "passing", reason: "" });
        } else if (kind === "start" && pods.get(pod) === placed) change(pod, running);
        else if (kind === "evict" && pod) change(pod, evicted);
        else if (kind === "vanish") pods.delete(pod);
        else if (kind === "kill" && pod) tell({ kind: "killRequested", executorId: pod });
        else if (kind === "news" && news.length > 0) tell(news.shift());
        else if (kind === "list") {
          news = [];
          tell({ kind: "listStarted" });
          for (const [executorId, standing] of [...pods])
            tell({ kind: "podSeen", executorId, standing, isGoing: false });
          tell({ kind: "listEnded" });
        } else if (kind === "tick") {
          pass(5000 * n);
          tell({ kind: "tick" });
        }
      };
      for (const [kind, n] of script) act(kind, n);
      act("want", 5);
      for (let round = 0; round < 8; round++) {
        while (requests.length > 0) act("answer");
        for (let n = 0; n < pods.size; n++) act("start", n);
        act("list");
        act("tick", 4);
      }
      expect([...pods.values()]).toEqual(Array(5).fill(running));
      expect([...pods.keys()].filter((id) => reported.has(id))).toEqual([]);
    }),
    { numRuns: 200, seed: 20 },
  );
});
