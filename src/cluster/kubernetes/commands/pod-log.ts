import { setTimeout as sleep } from "node:timers/promises";
import type { KubernetesApi } from "../api/client.js";
import type { Pod } from "../api/objects.js";
import { linesOf } from "../api/streams.js";
import { mainContainer } from "../pods/names.js";

const secondLength = "2000-01-01T00:00:00".length;
const resumePauseMs = 500;

/** Takes the time off each line of a log, and the lines that an earlier answer had already. */
export class LogPosition {
  /** The latest second that a line was from. The server can resume only at a whole second. */
  private second = "";
  private shown = 0;
  private toSkip = 0;

  /** The `sinceTime` of the next request. */
  resume(): string | undefined {
    this.toSkip = this.shown;
    return this.second ? `${this.second}Z` : undefined;
  }

  take(line: Buffer): Buffer | undefined {
    const stamp = /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d) /.exec(line.toString("latin1", 0, 40))?.[0];
    // The node's own remark, such as that the log is gone.
    if (!stamp) return line;
    const second = new Date(stamp.trimEnd().replace(/\.\d+/, "")).toISOString().slice(0, secondLength);
    if (second > this.second) [this.second, this.shown, this.toSkip] = [second, 0, 0];
    if (second === this.second) {
      if (this.toSkip > 0) return void this.toSkip--;
      this.shown++;
    }
    return line.subarray(stamp.length);
  }
}

/**
 * Prints a pod's log. With `isOver`, it follows the log until that says true and the rest is printed, and resumes when
 * the stream breaks, as load balancers and log rotation make it do.
 */
export async function printLog(
  api: KubernetesApi,
  pod: Pod,
  print: (bytes: Buffer) => Promise<void>,
  isOver?: () => Promise<boolean>,
): Promise<void> {
  const { name } = pod.metadata;
  const position = new LogPosition();
  const read = async (follow: boolean, onOpen?: () => void): Promise<void> => {
    const query = { container: mainContainer(pod).name, follow, timestamps: true, sinceTime: position.resume() };
    const silenceMs = follow ? 300_000 : undefined;
    const answer = await api.open({ action: `read the log of ${name}`, path: `pods/${name}/log`, query, silenceMs });
    onOpen?.();
    for await (const lines of linesOf(api, answer)) {
      const news = Buffer.concat(lines.flatMap((line) => position.take(line) ?? []));
      if (news.length > 0) await print(news);
    }
  };
  while (isOver && !(await isOver())) {
    await api.patiently(undefined, async () => {
      let wasOpen = false;
      await read(true, () => {
        wasOpen = true;
      }).catch((error) => wasOpen || Promise.reject(error));
    });
    if (!(await isOver())) await sleep(resumePauseMs);
  }
  await api.patiently(undefined, () => read(false));
}
