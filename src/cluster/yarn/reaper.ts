import { spawnSync } from "node:child_process";
import { entryPath } from "../../base/util/runtime.js";

/** What `reaper-main.ts` reads from its standard input. */
export interface ReapRequest {
  readonly settings: Readonly<Record<string, string>>;
  readonly applicationId: string;
  readonly diagnostics: string;
  /** How long the application may take to end by itself. */
  readonly graceMs: number;
}

const reaperTimeoutMs = 30_000;

/** A process that is exiting can make no more requests, but it can wait for a child that does. */
export function reapNow(request: ReapRequest): void {
  spawnSync(process.execPath, [entryPath("yarn-reaper")], {
    input: JSON.stringify(request),
    stdio: ["pipe", "ignore", "inherit"],
    env: { ...process.env, NODE_OPTIONS: undefined },
    timeout: reaperTimeoutMs,
  });
}
