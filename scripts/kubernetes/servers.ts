import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, openSync, readFileSync } from "node:fs";
import { request } from "node:https";
import { basename, join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { nodeAddress } from "./isolation.js";

export const apiServer = `https://${nodeAddress}:443`;
const startTimeoutMs = 600_000;

/** Asks the API server as its administrator, whose certificate is in the cluster's folder. */
export function askAsAdmin(
  folder: string,
  method: string,
  path: string,
  body?: object,
): Promise<{ status: number; text: string }> {
  const [ca, cert, key] = ["ca.crt", "admin.crt", "admin.key"].map((name) => readFileSync(join(folder, name)));
  const headers = { "Content-Type": method === "PATCH" ? "application/merge-patch+json" : "application/json" };
  return new Promise((resolve, reject) => {
    request(apiServer + path, { method, ca, cert, key, headers }, (answer) => {
      text(answer).then((text) => resolve({ status: answer.statusCode as number, text }), reject);
    })
      .on("error", reject)
      .end(body && JSON.stringify(body));
  });
}

/** The cluster's processes, each with a log in the folder. */
export class Servers {
  private readonly started = new Map<string, ChildProcess>();

  constructor(readonly folder: string) {}

  start(program: string, options: Record<string, string | number | boolean>): void {
    const file = join(this.folder, `${basename(program)}.log`);
    const log = openSync(file, "a");
    const flags = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
    // No proxy of this machine's, and memory is cheaper than collecting it.
    const env = { PATH: process.env.PATH, HOME: this.folder, GOGC: "400" };
    this.started.set(file, spawn(program, flags, { cwd: this.folder, env, stdio: ["ignore", log, log] }));
    closeSync(log);
  }

  /** Fails, with the end of a log, if a server ends first. */
  async until(what: string, check: () => Promise<unknown>): Promise<void> {
    const deadline = Date.now() + startTimeoutMs;
    while (!(await check().catch(() => false))) {
      const all = [...this.started];
      const ended = all.find(([, server]) => server.exitCode !== null || server.signalCode !== null);
      if (ended || Date.now() > deadline) {
        const [file] = ended ?? all[all.length - 1];
        throw new Error(
          `Waited in vain for ${what}. ${basename(file)} ends:\n${readFileSync(file, "utf8").slice(-4000)}`,
        );
      }
      await sleep(500);
    }
  }
}
