import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cachePath } from "./cache.js";
import { run } from "./run.js";
import { ensureSystemPackages } from "./system-packages.js";

export function ensureVenv(): void {
  if (spawnSync("python3", ["-c", "import ensurepip, venv"]).status !== 0) ensureSystemPackages(["python3-venv"]);
}

/** Returns the interpreter of the virtual environment `.cache/venv-NAME`, with the pip `packages` installed in it. */
export function pythonWith(name: string, packages: string[]): string {
  const folder = cachePath(`venv-${name}`);
  const python = join(folder, "bin", "python");
  // A virtual environment cannot be moved into place, so a file written last says that it is complete.
  const receipt = join(folder, "installed.txt");
  const wanted = packages.join("\n");
  if (existsSync(python) && existsSync(receipt) && readFileSync(receipt, "utf8") === wanted) return python;

  ensureVenv();
  console.error(`Installing ${packages.join(", ")} with pip`);
  if (!existsSync(receipt) || !existsSync(python)) run("python3", ["-m", "venv", "--clear", folder]);
  // Few of the modules are ever imported, and Python compiles those then.
  run(python, ["-m", "pip", "install", "--no-compile", "--quiet", "--disable-pip-version-check", ...packages]);
  writeFileSync(receipt, wanted);
  return python;
}
