import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";

const loadAll = `
  let instances = 0;
  const { compile, instantiate } = WebAssembly;
  WebAssembly.compile = (...args) => (instances++, compile(...args));
  WebAssembly.instantiate = (...args) => (instances++, instantiate(...args));
  for (const path of process.argv.slice(1)) await import(path);
  process.once("beforeExit", () => console.log(instances));
`;

test("loading the HTTP client starts no WebAssembly, whose address space YARN would kill a container for", async () => {
  const dist = join(import.meta.dirname, "../../../dist");
  const chunks = readdirSync(dist)
    .filter((name) => name.endsWith(".js"))
    .map((name) => join(dist, name))
    .filter((path) => readFileSync(path, "utf8").includes("node_modules/axios/"));
  expect(chunks).not.toEqual([]);
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", loadAll, ...chunks]);
  expect(stdout).toBe("0\n");
});
