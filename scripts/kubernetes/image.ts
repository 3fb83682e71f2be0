import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder } from "../setup/cache.js";
import { run } from "../setup/run.js";

/** The name that Spindle asks for by default. */
const nodeImage = `docker.io/library/node:${process.versions.node.split(".")[0]}-slim`;
export const pauseImage = "spindle.test/pause:1";

function makeRoot(root: string): void {
  const programs = { "/usr/local/bin/node": process.execPath, "/bin/sleep": "/bin/sleep" };
  for (const [path, source] of Object.entries(programs)) {
    cpSync(source, join(root, path), { dereference: true });
    for (const [library] of run("ldd", [source]).matchAll(/\/\S+/g)) {
      cpSync(library, join(root, library), { dereference: true });
    }
  }
  mkdirSync(join(root, "etc"));
  writeFileSync(join(root, "etc/passwd"), "root:x:0:0::/root:\nnode:x:1000:1000::/home/node:\n");
  writeFileSync(join(root, "etc/group"), "root:x:0:\nnode:x:1000:\n");
  run("chmod", ["-R", "a+rX", root]);
  run("mkdir", ["-m", "1777", join(root, "tmp")]);
}

/**
 * An archive for `ctr images import`, so that no registry is needed. Its stand-in for the official Node image has less
 * than that one: this machine's `node` with its libraries, the user `node`, and not even a shell.
 */
export function imageArchive(): string {
  const folder = cachedFolder(`kubernetes-image-${process.version}`, (draft) => {
    const parts = join(draft, "parts");
    makeRoot(join(parts, "root"));
    run("tar", ["-C", "root", "-cf", "layer.tar", "."], { cwd: parts });
    rmSync(join(parts, "root"), { recursive: true });
    const digest = createHash("sha256")
      .update(readFileSync(join(parts, "layer.tar")))
      .digest("hex");
    const commands = { [nodeImage]: ["node"], [pauseImage]: ["/bin/sleep", "infinity"] };
    const manifest = Object.entries(commands).map(([name, Cmd], index) => {
      const description = {
        architecture: process.arch === "x64" ? "amd64" : process.arch,
        os: "linux",
        config: { Cmd, Env: ["PATH=/usr/local/bin:/bin"] },
        rootfs: { type: "layers", diff_ids: [`sha256:${digest}`] },
      };
      writeFileSync(join(parts, `${index}.json`), JSON.stringify(description));
      return { Config: `${index}.json`, RepoTags: [name], Layers: ["layer.tar"] };
    });
    writeFileSync(join(parts, "manifest.json"), JSON.stringify(manifest));
    run("tar", ["-cf", "../images.tar", "manifest.json", "0.json", "1.json", "layer.tar"], { cwd: parts });
    rmSync(parts, { recursive: true });
  });
  return join(folder, "images.tar");
}
