import { Settings } from "../base/conf/settings.js";
import type { ExecutorLaunch } from "../engine/executor/protocol.js";

// An executor that Spindle starts itself reads its launch from standard input, which keeps the secret out of sight of other processes.

export function encodeLaunch(launch: ExecutorLaunch): string {
  return JSON.stringify({ ...launch, secret: launch.secret.toString("base64"), settings: launch.settings.entries });
}

export function decodeLaunch(text: string): ExecutorLaunch {
  const launch = JSON.parse(text);
  return { ...launch, secret: Buffer.from(launch.secret, "base64"), settings: new Settings(launch.settings) };
}
