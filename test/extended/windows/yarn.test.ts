import { afterAll, beforeAll, expect, test } from "vitest";
import { HadoopCluster } from "../../../docker/cluster/cluster.js";
import { freshHdfsFolder, independentHdfs } from "../../support/hadoop.js";
import { onWindows, windowsProject } from "./wine.js";

const project = windowsProject();
let cluster: HadoopCluster;
let input: string;
const spindle = (...args: string[]) =>
  project.spindle(args, { env: { HADOOP_CONF_DIR: onWindows(cluster.confDir) } }).stdout();

beforeAll(async () => {
  cluster = await HadoopCluster.start({ nodeManagers: 1 });
  input = await freshHdfsFolder(cluster);
  project.write("data/a é.txt", "x\r\n");
  project.write("data/b.txt", "b\n");
  await spindle("fs", "put", "data\\a*.txt", input);
});
afterAll(() => cluster?.stop());

test.each([
  ["client", "win32"],
  ["cluster", "linux"],
])("from Windows, %s mode brings the program, its packages and its files to Linux", async (mode, driverPlatform) => {
  const output = `${input}/${mode}`;
  const stdout = await spindle(
    ...["submit", "--master", "yarn", "--deploy-mode", mode, "--num-executors", "1"],
    ...[
      "--conf",
      `spindle.yarn.node=local:${process.execPath}`,
      "--files",
      `${onWindows(project.folder)}\\data\\b.txt`,
    ],
    // For a driver on Windows, a path with no scheme or drive is on HDFS even if it has backslashes.
    ...["remote.ts", input, mode === "client" ? new URL(output).pathname.replaceAll("/", "\\") : output],
  );
  expect(stdout).toBe(`${driverPlatform} linux hello X B C\n`);
  expect(await independentHdfs(cluster).list(output)).toEqual(["_SUCCESS", "k=a b"]);
});
