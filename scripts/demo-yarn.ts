// `npm run demo:yarn [-- FILE]`: starts Hadoop, counts the words of FILE, or of the licence, in cluster mode, and stops.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { HadoopCluster } from "../docker/cluster/cluster.js";
import { Settings } from "../src/base/conf/settings.js";
import { messageOf } from "../src/base/util/errors.js";
import { FileSystems } from "../src/io/fs/file-systems.js";
import { projectRoot } from "./setup/cache.js";

async function putInHdfs(file: string): Promise<string> {
  const fileSystems = new FileSystems(new Settings());
  try {
    const path = await fileSystems.qualify("/tmp/input.txt");
    await (await fileSystems.get(path)).write(path, createReadStream(file));
    return path;
  } finally {
    await fileSystems.close();
  }
}

async function demonstrate(file: string): Promise<number> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new Error(`${file} is not a file.`);
  console.error("Starting HDFS and YARN on this machine.");
  const cluster = await HadoopCluster.start();
  try {
    Object.assign(process.env, cluster.environment, { YARN_CONF_DIR: cluster.confDir });
    const args = [
      "submit",
      "--master",
      "yarn",
      "--deploy-mode",
      "cluster",
      "examples/word-count.ts",
      await putInHdfs(file),
    ];
    console.error(`Hadoop ${cluster.version} is running.\n$ spindle ${args.join(" ")}`);
    const [code] = await once(
      spawn(process.execPath, ["dist/cli.js", ...args], { cwd: projectRoot, stdio: "inherit" }),
      "exit",
    );
    return code ?? 1;
  } finally {
    console.error("Stopping Hadoop.");
    await cluster.stop();
  }
}

// Exiting, unlike dying of the signal, ends the daemons.
process.on("SIGINT", () => process.exit(130)).on("SIGTERM", () => process.exit(143));
// npm runs scripts in the project's folder, but FILE is relative to where the user stands.
const file = resolve(process.env.INIT_CWD ?? ".", process.argv[2] ?? join(projectRoot, "LICENSE"));
process.exitCode = await demonstrate(file).catch((error) => {
  console.error(messageOf(error));
  return 1;
});
