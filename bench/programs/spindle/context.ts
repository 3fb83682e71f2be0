import { SparkContext } from "spindle";

/** Starts a context and runs a trivial job on it. `finish` prints the time since then, and stops it. */
export async function start(): Promise<{ sc: SparkContext; finish(): Promise<void> }> {
  const sc = new SparkContext();
  await sc.parallelize([1, 2], 2).count();
  const started = performance.now();
  const finish = (): Promise<void> => {
    console.log(`JOB_SECONDS ${(performance.now() - started) / 1000}`);
    return sc.stop();
  };
  return { sc, finish };
}
