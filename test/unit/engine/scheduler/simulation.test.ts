import { expect, test } from "vitest";
import { Simulation } from "./simulation/simulation.js";

const replayed = process.env.SPINDLE_SIMULATION_SEED;
const runs = Number(process.env.SPINDLE_SIMULATION_RUNS ?? 5000);

/** Leaves out the lineage, which is large. */
const show = (value: unknown) => JSON.stringify(value, (key, part) => (key === "rdd" ? part.id : part));

function simulate(seed: number, counts = new Map<string, number>(), log?: (line: string) => void) {
  const simulation = new Simulation(seed, counts);
  if (log) {
    simulation.trace = (event, commands) =>
      log([simulation.world.nowMs, ...[event, ...commands].map(show)].join("\n  "));
  }
  try {
    simulation.run();
  } catch (cause) {
    throw new Error(`Seed ${seed} fails: ${cause.message}. Replay it with SPINDLE_SIMULATION_SEED=${seed}.`, { cause });
  }
}

test("every job of random programs under random faults ends, with the fault-free answer", { timeout: 0 }, () => {
  if (replayed) return simulate(Number(replayed), undefined, (line) => process.stdout.write(`${line}\n`));
  const counts = new Map<string, number>();
  for (let seed = 0; seed < runs; seed++) simulate(seed, counts);
  // A simulation that no longer reaches the hard cases proves nothing.
  const hardCases = [
    "tasks failed",
    "tasks fetchFailed",
    "tasks executorLost",
    "tasks killed",
    "speculative tasks",
    "ignored successes",
    "denied commits",
    "results rolled back",
    "blocks rolled back",
    "actions of several jobs",
    "actions refused",
    "jobs cancelled",
    "jobs taskFailed",
    "jobs aborted",
    "It sent no heartbeat.",
    "It was idle.",
    "It was excluded after repeated failures.",
  ];
  expect(hardCases.filter((what) => (counts.get(what) ?? 0) < runs / 200)).toEqual([]);
  expect(counts.get("jobs succeeded")).toBeGreaterThan(3 * runs);
});

test("a seed replays its run exactly", () => {
  const traces: string[][] = [[], []];
  for (const trace of traces) simulate(7, undefined, (line) => trace.push(line));
  expect(traces[0].length).toBeGreaterThan(50);
  expect(traces[0]).toEqual(traces[1]);
});
