import { expect, test } from "vitest";
import { Derivations } from "../../../../src/engine/scheduler/derivations.js";

test("the short-lived shuffles of a long-lived RDD are forgotten, unless a rollback may need them", () => {
  const derivations = new Derivations();
  const shuffle = (id) => derivations.of("shuffle", id);
  const cached = derivations.of("rdd", 0);
  derivations.link(shuffle(0), cached);
  for (let id = 1; id < 100; id += 2) {
    derivations.link(cached, shuffle(id));
    derivations.link(shuffle(id), shuffle(id + 1));
  }
  const beingRead = shuffle(4);
  for (let id = 1; id <= 100; id++) if (id !== 2) derivations.retire("shuffle", id);
  derivations.prune(() => new Set([beingRead]));
  expect([...derivations.downstreamOf(0)].map(({ id }) => id)).toEqual([0, 0, 1, 3, 2, 4]);
  derivations.prune(() => new Set());
  expect(derivations.size).toBe(4);
});
