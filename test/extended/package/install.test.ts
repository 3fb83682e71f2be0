import { copyFileSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { run } from "../../../scripts/setup/run.js";
import { churnOutput, customersCsv } from "../../support/customers.js";
import { exampleCases } from "../../support/examples.js";
import { clusterFileSystems, freshHdfsFolder, testCluster } from "../../support/hadoop.js";
import { start, succeeded, writeProgram } from "../../support/submit.js";
import { folderMaker } from "../../support/yarn.js";

const newFolder = folderMaker();
const repository = newFolder();
const text = "b a b\nc b c\n";
const counts = "3\tb\n2\tc\n1\ta\n";

/** Without what npm tells the scripts that it runs, such as which project they belong to. */
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(?!config_)|^npm_config_local_prefix$|^INIT_CWD$/.test(name))
    .map((name) => [name, undefined]),
);
const quickly = ["--prefer-offline", "--no-audit", "--no-fund"];

async function stdoutOf(cwd: string, [command, ...args]: string[], cluster = undefined): Promise<string> {
  return (await succeeded(start(command, args, { cwd, env, cluster }).ended)).stdout;
}

/** A repository of the files as they are now, committed or not, with nothing installed or built. */
function commitSnapshot() {
  const files = run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: projectRoot });
  for (const file of files.split("\0").filter((file) => file && existsSync(join(projectRoot, file)))) {
    mkdirSync(dirname(join(repository, file)), { recursive: true });
    copyFileSync(join(projectRoot, file), join(repository, file));
  }
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
  for (const args of [
    ["init", "-q"],
    ["add", "-A"],
    [...author, "commit", "-qm", "Snapshot"],
  ]) {
    run("git", args, { cwd: repository });
  }
}

const submit = ["npx", "--no", "spindle", "submit"];

/** Runs an installed example on a file in HDFS. Its second argument, if it takes one, is a folder there. */
async function onYarn(folder: string, mode: string, name: string, content: string, output?: string): Promise<string> {
  const input = `${await freshHdfsFolder()}/input`;
  await (await (await clusterFileSystems()).get(input)).write(input, Buffer.from(content));
  const program = [`node_modules/spindle/examples/${name}.ts`, input, ...(output ? [`${input}-${output}`] : [])];
  return stdoutOf(folder, [...submit, "--master", "yarn", "--deploy-mode", mode, ...program], testCluster());
}

/** Gives the folder of the project that it was installed in. */
async function install(source: string): Promise<string> {
  const folder = newFolder();
  writeFileSync(join(folder, "package.json"), '{"private":true,"type":"module"}');
  await stdoutOf(folder, ["npm", "install", ...quickly, source]);
  return folder;
}

async function installPacked(): Promise<string> {
  // This spares installing the build's tools, which the install from git does.
  symlinkSync(join(projectRoot, "node_modules"), join(repository, "node_modules"));
  const packed = newFolder();
  await stdoutOf(repository, ["npm", "pack", "--pack-destination", packed]);
  return install(join(packed, readdirSync(packed)[0]));
}

const installed = { packed: "", fromGit: "" };
beforeAll(async () => {
  commitSnapshot();
  const fromGit = install(`git+${pathToFileURL(repository)}`);
  [installed.packed, installed.fromGit] = await Promise.all([installPacked(), fromGit]);
});

async function expectWorkingInstall(folder: string, mode: string): Promise<void> {
  const example = "node_modules/spindle/examples/word-count.ts";
  writeFileSync(join(folder, "text"), text);
  expect(await stdoutOf(folder, [...submit, example, "text"])).toBe(counts);
  expect(await onYarn(folder, mode, "word-count", text)).toBe(counts);

  const typed = `import { type RDD, SparkContext } from "spindle";
    const words = new SparkContext().textFile(process.argv[2]);
    export const pairs: RDD<[string, number]> = words.map((word) => [word, 1]).reduceByKey((a, b) => a + b);
    // @ts-expect-error: words are not pairs
    words.reduceByKey((a, b) => a + b);`;
  const tsc = [
    join(projectRoot, "node_modules/.bin/tsc"),
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--types",
    "node",
  ];
  await stdoutOf(folder, [...tsc, writeProgram(folder, typed)]);
}

const patience = { timeout: 15 * 60_000 };

test("what npm pack makes installs, and runs RDDs, a pipeline and PageRank", patience, async () => {
  const folder = installed.packed;
  await expectWorkingInstall(folder, "cluster");
  expect(await onYarn(folder, "cluster", "churn-model", customersCsv, "model")).toBe(churnOutput);
  const { files, printed } = exampleCases["graph-ranks"];
  expect(await onYarn(folder, "client", "graph-ranks", files[0])).toBe(printed);
});

test("the package installs from a git URL and runs", patience, async () => {
  await expectWorkingInstall(installed.fromGit, "client");
});
