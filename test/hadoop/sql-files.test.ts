import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { extract } from "tar";
import { beforeAll, expect, test } from "vitest";
import { projectRoot } from "../../scripts/setup/cache.js";
import { freshHdfsFolder, testCluster } from "../support/hadoop.js";
import { start, succeeded, writeProgram } from "../support/submit.js";
import { deployModes, folderMaker, onYarn } from "../support/yarn.js";

const project = folderMaker()();
const installed = join(project, "node_modules/spindle");

// What npm packs, beside only the packages that it declares. Linking those spares the registry.
beforeAll(async () => {
  const pack = ["pack", "--ignore-scripts", "--silent", "--pack-destination", project];
  const { stdout } = await succeeded(start("npm", pack, { cwd: projectRoot }).ended);
  mkdirSync(installed, { recursive: true });
  await extract({ file: join(project, stdout.trim().split("\n").at(-1)), cwd: installed, strip: 1 });
  for (const name of Object.keys(JSON.parse(readFileSync(join(installed, "package.json"), "utf8")).dependencies)) {
    const link = join(project, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(projectRoot, "node_modules", name), link);
  }
});

const program = `
import { SparkSession } from "spindle/sql";

const spark = SparkSession.builder().getOrCreate();
const [folder] = process.argv.slice(2);
const sales = spark.range(0, 90_000, 1, 2).selectExpr("id", "id % 3 day", "concat('shop ', id % 2) shop", "md5(string(id)) note");
await sales.write.partitionBy("day").parquet(folder + "/sales");
spark.read.parquet(folder + "/sales").createOrReplaceTempView("sales");
const totals = await spark.sql("select shop, string(sum(id)) total, max(length(note)) width from sales where day = 1 group by 1 order by 1").collect();
console.log(JSON.stringify(totals));
await spark.stop();
`;

test.concurrent.each(deployModes)("in %s mode a query reads partitioned Parquet on HDFS", async (mode) => {
  const command = [
    join(installed, "dist/cli.js"),
    ...onYarn(mode, "--num-executors", "1"),
    writeProgram(project, program, `${mode}.ts`),
    await freshHdfsFolder(),
  ];
  const { stdout } = await succeeded(start(process.execPath, command, { cwd: project, cluster: testCluster() }).ended);
  const totals = [0, 0];
  for (let id = 1; id < 90_000; id += 3) totals[id % 2] += id;
  expect(JSON.parse(stdout)).toEqual(
    totals.map((total, shop) => ({ shop: `shop ${shop}`, total: String(total), width: 32 })),
  );
});
