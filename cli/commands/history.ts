import { log } from "../../src/base/util/log.js";
import { startHistoryServer } from "../../src/monitoring/ui/history/server.js";
import type { SettingOptions } from "../flags.js";
import { gatherSettings } from "../settings.js";

export interface HistoryOptions extends SettingOptions {
  readonly dir?: string;
  readonly port?: string;
  readonly host?: string;
}

/** Serves until the process is interrupted. */
export async function history(options: HistoryOptions): Promise<void> {
  const flags = {
    "spark.history.fs.logDirectory": options.dir,
    "spark.history.ui.port": options.port,
    "spindle.ui.host": options.host,
  };
  const pairs = Object.entries(flags).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  const settings = gatherSettings({ ...options, conf: [...(options.conf ?? []), ...pairs] });
  for (const warning of settings.check()) log.warn(warning);
  const server = await startHistoryServer(settings);
  process.stdout.write(`Showing the event logs in ${server.folder} at ${server.url}\n`);
  await new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
  await server.close();
}
