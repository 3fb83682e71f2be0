import { expect, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { startHistoryServer } from "../../../src/monitoring/ui/history/server.js";

test("sizes and times take Spark's units, and its unit for a bare number", () => {
  const settings = new Settings({ "spark.executor.memory": "512", "spark.network.timeout": "2min" });
  expect(settings.get("spark.executor.memory")).toBe(512 * 2 ** 20);
  expect(settings.get("spark.driver.memory")).toBe(2 ** 30);
  expect(settings.get("spark.network.timeout")).toBe(120_000);
});

test("a bad value names the setting and what it takes", () => {
  expect(() => new Settings({ "spark.executor.cores": "two" }).check()).toThrow(
    'spark.executor.cores is "two", but must be a whole number from 1.',
  );
});

test("a misspelt name gets the nearest one", () => {
  expect(new Settings({ "spark.executer.memory": "1g", "spark.hadoop.any": "x", "my.own": "y" }).check()).toEqual([
    "spark.executer.memory is not a Spindle setting and has no effect. Did you mean spark.executor.memory?",
  ]);
});

test("Spark's settings that protect data or change results are refused, unless Spindle does the same", () => {
  const check = (entries) => new Settings(entries).check();
  expect(() => check({ "spark.io.encryption.enabled": "true" })).toThrow("cannot honour spark.io.encryption.enabled");
  expect(() => check({ "spark.network.crypto.enabled": "true" })).toThrow("Set spark.ssl.rpc.enabled=true");
  expect(() => check({ "spark.executor.extraJavaOptions": "-Xss4m -Duser.timezone=Mars" })).toThrow("TZ");
  expect(() => check({ "spark.driver.defaultJavaOptions": "-Duser.timezone=Mars" })).toThrow("TZ");
  expect(() => check({ "spark.storage.rddBlockChecksum.enabled": "true" })).toThrow("checkpoint()");
  expect(() => check({ "spark.driver.extraJavaOptions": "-Duser.language=xx" })).toThrow("LANG");
  expect(check({ "spark.network.crypto.enabled": "true", "spark.ssl.rpc.enabled": "true" })).toEqual([]);
  expect(check({ "spark.io.encryption.enabled": "false", "spark.authenticate": "true" })).toEqual([]);
});

test.each([
  ["spark.sql.shuffle.partitions", "auto"],
  ["spark.streaming.kafka.maxRatePerPartition", "0"],
  ["spark.hadoop.validateOutputSpecs", "false"],
  ["spark.files.overwrite", "true"],
  ["spark.history.ui.acls.enable", "true"],
])("%s=%s gets a warning, and does not stop a program that has no use for it", (name, value) => {
  expect(new Settings({ [name]: value }).check()).toEqual([expect.stringContaining(name)]);
});

test("the history server refuses a protection that it lacks", async () => {
  const settings = new Settings({ "spark.history.ui.acls.enable": "true" });
  await expect(startHistoryServer(settings)).rejects.toThrow("cannot honour spark.history.ui.acls.enable");
});
