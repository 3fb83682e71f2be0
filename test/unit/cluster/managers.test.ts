import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { transformSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { clusterManagers, resolveMaster } from "../../../src/cluster/managers.js";

const table = "src/cluster/managers.ts";
const folders = readdirSync("src/cluster", { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && entry.name !== "remote")
  .map(({ name }) => name);
/** "local" is an everyday word, and its back end is loaded at once. */
const remoteFolders = folders.filter((folder) => folder !== "local");
const files = ["src", "am", "cli"]
  .flatMap((top) => readdirSync(top, { recursive: true }).map((name) => join(top, String(name))))
  .filter((file) => file.endsWith(".ts"));

const belongsTo = (folder, file) =>
  file.startsWith(`src/cluster/${folder}/`) || (folder === "yarn" && file.startsWith("am/"));
const outside = (folder) => files.filter((file) => file !== table && !belongsTo(folder, file));
/** Without comments, which may well say which manager made something necessary. */
const codeOf = (file) => transformSync(readFileSync(file, "utf8"), { loader: "ts", minifyWhitespace: true }).code;
const importsIn = (file, text, pattern) =>
  Array.from(text.matchAll(pattern), ([, path]) => join(dirname(file), path).replace(/\.js$/, ".ts"));

describe("only the table knows the managers", () => {
  test.each(folders)("nothing else imports from %s", (folder) => {
    const importers = outside(folder).filter((file) =>
      importsIn(file, readFileSync(file, "utf8"), /(?:^import |from |import\()"(\.[^"]+)"/gm).some((imported) =>
        belongsTo(folder, imported),
      ),
    );
    expect(importers).toEqual([]);
  });

  test.each(remoteFolders)("no other code names %s", async (folder) => {
    const exported = await import(`../../../src/cluster/${folder}/manager.ts`);
    const masters = clusterManagers.filter((each) => Object.values(exported).includes(each)).flatMap((m) => m.masters);
    expect(masters).not.toEqual([]);
    const name = new RegExp([folder, ...masters.map((master) => /^\w+(:\/\/)?/.exec(master)[0])].join("|"), "i");
    // Where Hadoop keeps its configuration, which file systems read under any master, and the advice for a full disk.
    const allowed = /YARN_CONF_DIR|yarn-site\.xml/g;
    const naming = outside(folder).filter(
      (file) => name.test(readFileSync(file, "utf8")) && name.test(codeOf(file).replace(allowed, "")),
    );
    expect(naming).toEqual([]);
  });

  test("the table loads only their declarations", () => {
    const loaded = new Set([table]);
    for (const file of loaded) {
      for (const imported of importsIn(file, codeOf(file), /(?:import|from)"(\.[^"]+)"/g)) loaded.add(imported);
    }
    const own = [...loaded].filter((file) => remoteFolders.some((folder) => belongsTo(folder, file)));
    expect(own).toEqual(expect.arrayContaining(remoteFolders.map((folder) => `src/cluster/${folder}/manager.ts`)));
    expect(own.filter((file) => !/\/(manager|settings)\.ts$/.test(file))).toEqual([]);
  });
});

describe("masters", () => {
  const resolve = (master, more = {}) => resolveMaster(new Settings({ "spark.master": master, ...more }));

  test.each([
    ["local[3,2]", { "spark.executor.cores": "3", "spark.task.maxFailures": "2" }],
    ["local-cluster[2,1,512]", { "spark.executor.instances": "2", "spark.executor.memory": "512m" }],
    ["yarn-cluster", { "spark.master": "yarn", "spark.submit.deployMode": "cluster" }],
  ])("%s implies its settings", (master, implied) => {
    expect(resolve(master).settings.entries).toMatchObject(implied);
  });

  test("mesos:// is refused with the reason and the masters that exist", () => {
    expect(() => resolve("mesos://host:5050")).toThrow(/Apache has retired Mesos\. Use local, .*local-cluster.*yarn/);
    for (const master of [...clusterManagers.flatMap(({ masters }) => masters), "k8s://"]) {
      expect(() => resolve("mesos://host:5050")).toThrow(master);
    }
    expect(() => resolve("locale")).toThrow(/^"locale" is not a master that Spindle knows\. Use local, /);
  });

  test.each(["local-cluster[2,1,512]", "yarn"])("%s takes no debugger", (master) => {
    expect(() => resolve(master, { "spindle.task.debugPort": "0" })).toThrow("needs a local master");
  });

  test("a manager's settings are checked under any master", () => {
    expect(() => new Settings({ "spark.yarn.priority": "high" }).check()).toThrow("must be a whole number");
    expect(new Settings({ "spark.yarn.queu": "a", "spark.yarn.appMasterEnv.A": "b" }).check()).toEqual([
      expect.stringContaining("Did you mean spark.yarn.queue?"),
    ]);
  });
});
