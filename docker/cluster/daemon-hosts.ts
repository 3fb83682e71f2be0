import { realpathSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../scripts/setup/run.js";
import { Hosts } from "../hosts/hosts.js";
import type { Plan } from "./plan.js";

/** Makes a plan's hosts and a `client`. Of the cluster's folder, each sees the scripts and its own daemons' files. */
export async function startDaemonHosts(folder: string, plan: Plan, detached: boolean): Promise<Hosts> {
  const jars = realpathSync(join(folder, "lib"));
  const javaHome = join(realpathSync(run("sh", ["-c", "command -v java"]).trim()), "..", "..");
  const servers = (plan.hosts ?? []).map((name) => {
    const own = plan.daemons.filter(({ host }) => host === name).map(({ name }) => join(folder, "daemons", name));
    return [name, { bare: true, hides: [folder], shows: [javaHome, jars, join(folder, "bin"), ...own] }] as const;
  });
  const hosts = await Hosts.start(
    { ...Object.fromEntries(servers), client: {} },
    { folder: join(folder, "hosts"), detached },
  );
  for (const [name] of servers) await hosts.get(name).run("ln", ["-s", jars, join(folder, "lib")]);
  return hosts;
}
