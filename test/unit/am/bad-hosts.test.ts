import { expect, test } from "vitest";
import { type AllocateCommand, Allocator } from "../../../am/allocator.js";

/** Runs for an hour. Each second, YARN grants on the first host that has room and is not excluded. */
function anHourOn(room: Record<string, number>, executors: number, fault: (host: string, second: number) => unknown) {
  const allocator = new Allocator();
  const hosts = Object.keys(room);
  const excluded = new Set<string>();
  const running: string[] = [];
  let [completed, starts] = [[], 0];
  allocator.handle({ kind: "demandChanged", demand: { executors, tasksByHost: {}, excludedHosts: [] } }, 0);
  for (let second = 0; second < 3600; second++) {
    const handle = (event) => allocator.handle(event, second * 1000);
    const [{ exclude, readmit }] = handle({ kind: "heartbeatDue" }) as [AllocateCommand];
    for (const host of exclude) excluded.add(host);
    for (const host of readmit) excluded.delete(host);
    const free = hosts
      .filter((host) => !excluded.has(host))
      .flatMap((host) => Array(room[host] - running.filter((each) => each === host).length).fill(host));
    const granted = free.slice(0, allocator.missing).map((host, n) => ({ host, containerId: `${second}_${n}` }));
    const commands = handle({ kind: "allocateAnswered", granted, completed, clusterNodes: hosts.length });
    completed = [];
    for (const command of commands) {
      if (command.kind === "giveUp") return { gaveUpAt: second, reason: command.reason, running, starts };
      if (command.kind !== "launch") continue;
      starts++;
      const { containerId, host } = command;
      const outcome = fault(host, second);
      if (!outcome) running.push(host);
      else if (outcome !== "away") completed.push({ containerId, exitStatus: outcome, diagnostics: "" });
      else commands.push(...handle({ kind: "launchFailed", containerId, reason: "refused", isUnreachable: true }));
    }
    allocator.checkInvariants();
  }
  return { gaveUpAt: undefined, running, starts };
}

test.each([127, 1, -1000, "away"])("executors go elsewhere when starts on one host end with %s", (outcome) => {
  const result = anHourOn({ bad: 9, good: 9 }, 2, (host) => host === "bad" && outcome);
  expect(result).toEqual({ gaveUpAt: undefined, running: ["good", "good"], starts: 4 });
});

test("a bad host that has the only room left is tried ever more rarely, and never ends the application", () => {
  const { gaveUpAt, running, starts } = anHourOn({ good: 1, bad: 1 }, 2, (host) => host === "bad" && 127);
  expect([gaveUpAt, running]).toEqual([undefined, ["good"]]);
  expect(starts).toBeLessThan(10);
});

test("a host that is repaired is used again", () => {
  const { running } = anHourOn({ good: 1, bad: 1 }, 2, (host, second) => host === "bad" && second < 100 && 127);
  expect(running).toEqual(["good", "bad"]);
});

test.each([1, 2, 3, 1000])("a fault of all %i hosts ends the application at once, and is named", (count) => {
  const room = Object.fromEntries(Array.from({ length: count }, (_, n) => [`host${n}`, 1]));
  const { gaveUpAt, reason } = anHourOn(room, 2, () => 127);
  expect(gaveUpAt).toBeLessThan(15);
  expect(reason).toContain("Node.js could not be started");
});

test("running out of memory is not the host's fault, so every such end counts", () => {
  expect(anHourOn({ a: 1, b: 1 }, 2, (host) => host === "a" && -104).gaveUpAt).toBeLessThan(10);
});

test("the only NodeManager may be away for three minutes, as for Hadoop's own clients", () => {
  expect(anHourOn({ only: 1 }, 1, (_, second) => second < 175 && "away").running).toEqual(["only"]);
  const { gaveUpAt } = anHourOn({ only: 1 }, 1, () => "away");
  expect(gaveUpAt).toBeGreaterThanOrEqual(180);
  expect(gaveUpAt).toBeLessThan(190);
});
