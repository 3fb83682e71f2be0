import { expect, test } from "vitest";
import { type AllocateCommand, Allocator } from "../../../am/allocator.js";

/** A ResourceManager that, as YARN's does, grants between heartbeats and lets each ask replace its count. */
function negotiation() {
  const allocator = new Allocator();
  const yarn = { outstanding: 0, granted: 0, launched: 0, released: 0 };
  const unheard = [];
  const completed = [];
  const want = (executors, tasksByHost = {}) =>
    allocator.handle({ kind: "demandChanged", demand: { executors, tasksByHost, excludedHosts: [] } }, 0);
  const grant = () => {
    if (yarn.outstanding === 0) return;
    yarn.outstanding--;
    unheard.push({ containerId: `container_${++yarn.granted}`, host: "a" });
  };
  const loseUnheard = () => completed.push({ ...unheard.pop(), exitStatus: -100, diagnostics: "" });
  const heartbeat = () => {
    const [{ asks, releases }] = allocator.handle({ kind: "heartbeatDue" }, 0) as [AllocateCommand];
    yarn.outstanding = asks.find(({ location }) => location === "*")?.count ?? yarn.outstanding;
    yarn.released += releases.length;
    const answer = { kind: "allocateAnswered", granted: unheard.splice(0), completed: completed.splice(0) } as const;
    yarn.launched += allocator.handle(answer, 0).filter(({ kind }) => kind === "launch").length;
    allocator.checkInvariants();
  };
  return { allocator, yarn, want, grant, loseUnheard, heartbeat };
}

test("a steady demand is granted exactly, in every order of grants, heartbeats and changes of locality", () => {
  const length = 7;
  for (let order = 0; order < 3 ** length; order++) {
    const { yarn, want, grant, heartbeat } = negotiation();
    want(3);
    heartbeat();
    const steps = order.toString(3).padStart(length, "0");
    [...`${steps}010101`].forEach((step, index) => {
      [grant, heartbeat, () => want(3, { [index % 2 ? "a" : "b"]: index })][step]();
    });
    expect(yarn, steps).toEqual({ outstanding: 0, granted: 3, launched: 3, released: 0 });
  }
});

test("a new total that crosses a grant is corrected without waiting", () => {
  const { allocator, yarn, want, grant, heartbeat } = negotiation();
  want(1);
  heartbeat();
  grant();
  want(2);
  heartbeat();
  expect([yarn.outstanding, allocator.hasCorrection]).toEqual([2, true]);
  heartbeat();
  expect([yarn.outstanding, allocator.hasCorrection]).toEqual([1, false]);
});

test("a surplus container is not launched, and is given back without waiting", () => {
  const { allocator, yarn, want, grant, heartbeat } = negotiation();
  want(2);
  heartbeat();
  grant();
  grant();
  want(1);
  heartbeat();
  expect(allocator.hasCorrection).toBe(true);
  heartbeat();
  expect(yarn).toEqual({ outstanding: 0, granted: 2, launched: 1, released: 1 });
  expect(allocator.hasCorrection).toBe(false);
});

test("a container that is lost before we hear of it is asked for again", () => {
  const { yarn, want, grant, loseUnheard, heartbeat } = negotiation();
  want(1);
  for (const step of [heartbeat, grant, loseUnheard, heartbeat, heartbeat, grant, heartbeat]) step();
  expect(yarn).toEqual({ outstanding: 0, granted: 2, launched: 1, released: 0 });
});
