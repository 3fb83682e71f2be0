import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { HadoopConfiguration } from "../../../io/hadoop/configuration.js";
import { outagePatienceMs } from "./addresses.js";
import { protocolSettings } from "./settings.js";

/** No ResourceManager has ever answered this way. */
export class UnreachableError extends SpindleError {}

function noResourceManager({ folders }: HadoopConfiguration): SpindleError {
  return new SpindleError(
    folders.length > 0
      ? `The site files in ${folders.join(" and ")} name no ResourceManager. Set yarn.resourcemanager.hostname in yarn-site.xml.`
      : "Spindle does not know where the cluster is. Set HADOOP_CONF_DIR or YARN_CONF_DIR to the folder of its site files (core-site.xml, yarn-site.xml).",
  );
}

/** Finds the active one of `count` ResourceManagers, and once one has answered it waits out restarts. */
export class Failover {
  /** The one that answered last. */
  current = 0;
  private hasAnswered = false;

  constructor(
    private readonly settings: Settings,
    private readonly configuration: HadoopConfiguration,
    private readonly count: number,
  ) {
    if (count === 0) throw noResourceManager(configuration);
  }

  /** `ask` returns what is wrong, as text, when another try or another ResourceManager may do better. */
  async call<T extends object>(
    ask: (index: number, timeoutMs: number | undefined) => Promise<T | string>,
    signal: AbortSignal | undefined,
  ): Promise<T> {
    const { hasAnswered, count } = this;
    const patienceMs = hasAnswered
      ? outagePatienceMs(this.configuration)
      : this.settings.read(protocolSettings, "spindle.yarn.connectTimeout");
    const giveUpAt = performance.now() + patienceMs;
    const problems = new Map<number, string>();
    for (let tries = 1, index = this.current; ; tries++, index = (index + 1) % count) {
      const outcome = await ask(index, hasAnswered ? undefined : Math.max(patienceMs, 10_000));
      if (typeof outcome !== "string") {
        this.current = index;
        this.hasAnswered = true;
        return outcome;
      }
      problems.set(index, outcome);
      if (tries % count !== 0) continue;
      const summary = [...problems.values()].join("; ");
      if (performance.now() >= giveUpAt) {
        const source = this.configuration.folders.join(" and ") || "the settings";
        const message = `Cannot reach the ResourceManager. ${summary}. Check that it runs, and its address in ${source}.`;
        throw hasAnswered ? new SpindleError(message) : new UnreachableError(message);
      }
      if (hasAnswered && tries === 2 * count) log.warn(`Waiting for the ResourceManager. ${summary}.`);
      await sleep(Math.min(1000, (200 * tries) / count), undefined, { signal });
    }
  }
}
