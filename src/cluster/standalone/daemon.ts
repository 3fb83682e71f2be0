import { writeSync } from "node:fs";
import type { Settings } from "../../base/conf/settings.js";
import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { describeFailure } from "../../base/util/failure.js";
import { log } from "../../base/util/log.js";
import { endingSignals } from "../../base/util/signals.js";
import { ClusterSecret } from "./secret.js";

export type Role = "master" | "worker";

export interface Daemon {
  /** What it is and where, in a sentence. */
  readonly summary: string;
  /** Resolves when it has stopped, and rejects if it cannot go on. */
  readonly ended: Promise<void>;
  stop(): void;
}

/** What `spindle cluster` sends to `daemon-main.ts` on a host. */
export interface DaemonRequest {
  readonly action: "start" | "stop";
  readonly role: Role;
  /** Names its log and the file with its process id. */
  readonly name: string;
  readonly settings: Readonly<Record<string, string>>;
  readonly secret: string;
}

const leastSecretLength = 16;

/** Whatever has started by then, such as a session in ZooKeeper, would keep the process alive. */
function giveUp(error: unknown): never {
  writeSync(2, `${describeFailure(error)}\n`);
  process.exit(1);
}

/** Runs a master or a worker until a signal stops it, and then ends the process. */
export async function runDaemon(
  role: Role,
  settings: Settings,
  secret: ClusterSecret = ClusterSecret.read(settings),
  onReady?: (summary: string) => void,
): Promise<void> {
  for (const warning of settings.check()) log.warn(warning);
  if (secret.text.length < leastSecretLength) {
    log.warn("The cluster's secret is short enough to be guessed. Make one with: openssl rand -hex 32");
  }
  const start =
    role === "master"
      ? (await import("./master/daemon.js")).startMaster
      : (await import("./worker/daemon.js")).startWorker;
  const daemon = await start(settings, secret).catch((error) => {
    if (codeOf(error) !== "EADDRINUSE") return giveUp(error);
    return giveUp(new SpindleError(`${messageOf(error)} Stop what listens there, or give the ${role} another --port.`));
  });
  for (const signal of endingSignals) process.on(signal, () => daemon.stop());
  log.notice(daemon.summary);
  onReady?.(daemon.summary);
  await daemon.ended.catch(giveUp);
  process.exit(0);
}
