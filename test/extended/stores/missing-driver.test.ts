import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { tempFolder } from "../../support/context.js";
import { start, succeeded, writeProgram } from "../../support/submit.js";

test("Spindle loads without the drivers, and a missing one gives the command that installs it", async () => {
  const folder = tempFolder();
  for (const name of ["dist", "package.json"]) {
    cpSync(join(projectRoot, name), join(folder, "node_modules/spindle", name), { recursive: true });
  }
  const source = `
    import { SparkConf, SparkContext } from "spindle";
    import * as cassandra from "spindle/cassandra";
    import "spindle/hbase";
    import { readTable } from "spindle/jdbc";
    const s3 = { "endpoint": "http://127.0.0.1:1", "access.key": "none", "secret.key": "none" };
    const conf = new SparkConf().setMaster("local[1]").set("spark.ui.enabled", "false");
    for (const name in s3) conf.set("spark.hadoop.fs.s3a." + name, s3[name]);
    const sc = new SparkContext(conf);
    for (const source of [
      () => readTable(sc, "jdbc:mysql://127.0.0.1:1/shop", "t"),
      () => readTable(sc, "jdbc:postgresql://127.0.0.1:1/shop", "t"),
      () => cassandra.readTable(sc, "cassandra://127.0.0.1:1/shop", "t"),
      () => sc.textFile("s3a://lake/in"),
    ]) {
      try { await source().count(); } catch (error) { console.log(error.message); }
    }
    await sc.stop();`;
  const options = { cwd: folder, env: { NODE_PATH: undefined, AWS_EC2_METADATA_DISABLED: "true" } };
  const { stdout } = await succeeded(start(process.execPath, [writeProgram(folder, source, "app.mjs")], options).ended);
  expect(stdout.match(/npm install .*/g)).toEqual(
    ["mysql2", "pg", "cassandra-driver", "@aws-sdk/client-s3"].map((name) => `npm install ${name}`),
  );
});
