import { existsSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { cachedFolder, projectRoot } from "./cache.js";
import { npmPackages } from "./npm.js";
import { run } from "./run.js";
import { ensureSystemPackages } from "./system-packages.js";

const version = "7.1.0";

/** Gets the optional packages `kerberos` and `koffi`, which `npm ci` leaves out, and links them into `node_modules`. */
export function ensureKerberosPackage(): void {
  const folder = cachedFolder(`kerberos-${version}`, (draft) => {
    ensureSystemPackages([
      { name: "libkrb5-dev", provides: "krb5-config" },
      { name: "g++", provides: "g++" },
      { name: "make", provides: "make" },
      { name: "python3", provides: "python3" },
    ]);
    console.error("Building the kerberos package");
    writeFileSync(join(draft, "package.json"), JSON.stringify({ private: true, allowScripts: { kerberos: true } }));
    // With Node's own headers, the build needs nothing but the registry.
    const nodeFolder = dirname(dirname(realpathSync(process.execPath)));
    const headers = existsSync(join(nodeFolder, "include/node/node_api.h")) ? { npm_config_nodedir: nodeFolder } : {};
    const env = { ...process.env, ...headers, npm_config_build_from_source: "true" };
    run("npm", ["install", "--prefix", draft, "--no-audit", "--no-fund", `kerberos@${version}`], { cwd: draft, env });
    run(process.execPath, ["-e", 'require("kerberos")'], { cwd: draft });
  });
  const installed = { kerberos: join(folder, "node_modules"), koffi: npmPackages("koffi", { koffi: "3.3.4" }) };
  for (const [name, modules] of Object.entries(installed)) {
    const link = join(projectRoot, "node_modules", name);
    rmSync(link, { recursive: true, force: true });
    symlinkSync(join(modules, name), link);
  }
}
