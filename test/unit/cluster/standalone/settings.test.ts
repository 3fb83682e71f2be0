import { expect, test } from "vitest";
import { gatherSettings } from "../../../../cli/settings.js";
import { Settings } from "../../../../src/base/conf/settings.js";
import { resolveMaster } from "../../../../src/cluster/managers.js";
import { parseWorkers } from "../../../../src/cluster/standalone/commands/host-list.js";
import { mastersOf } from "../../../../src/cluster/standalone/settings.js";

const settingsOf = (master, more = {}) => new Settings({ "spark.master": master, ...more });

test("a master's address may list several, and leave out the usual port", () => {
  expect(mastersOf(settingsOf("spark://a,b:1,spark://[::1]:2/"))).toEqual([
    { host: "a", port: 7077 },
    { host: "b", port: 1 },
    { host: "::1", port: 2 },
  ]);
});

test.each(["spark://", "spark:a", "spark://a:0", "spark://a:70777", "spark://a,", "spark://a/b"])(
  "%s is refused",
  (url) => {
    expect(() => resolveMaster(settingsOf(url))).toThrow("Write spark://HOST:7077");
  },
);

test("spark.cores.max limits the executors", () => {
  const implied = (more) =>
    resolveMaster(settingsOf("spark://a", { "spark.cores.max": "7", ...more })).settings.entries;
  expect(implied({ "spark.executor.cores": "2" })["spark.executor.instances"]).toBe("3");
  expect(implied({ "spark.executor.instances": "2" })["spark.executor.instances"]).toBe("2");
  expect(implied({ "spark.dynamicAllocation.enabled": "true" })["spark.dynamicAllocation.maxExecutors"]).toBe("7");
  expect(() => implied({ "spark.executor.cores": "8" })).toThrow("too few for one executor");
});

test.each([
  [{ master: "yarn", supervise: true }, /^--supervise needs --master spark:.*YARN restarts/],
  [{ master: "local[2]", totalExecutorCores: "4" }, /^--total-executor-cores needs .*Use --num-executors/],
  [{ totalExecutorCores: "4" }, /use --conf spark.cores.max=/],
])("%o is refused, as the master would ignore the flag", (flags, message) => {
  expect(() => gatherSettings(flags as object)).toThrow(message);
});

test("--queue is accepted under any master", () => {
  expect(gatherSettings({ master: "local", queue: "etl" } as object).entries["spark.yarn.queue"]).toBe("etl");
});

test("conf/workers has hosts, flags and comments", () => {
  expect(parseWorkers("# all\r\na\r\n\r\nme@b --cores=2 --memory 4g # big\r\n", "f")).toEqual([
    { host: "a", settings: {} },
    { host: "me@b", settings: { "spindle.worker.cores": "2", "spindle.worker.memory": "4g" } },
  ]);
});

test.each(["-oOption", "a;b", "a b", "a --cores", "a\na"])("the list %j is refused with its line", (text) => {
  expect(() => parseWorkers(text, "f")).toThrow(/^f, line \d: /);
});
