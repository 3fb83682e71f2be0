import { execFileSync } from "node:child_process";
import { appendFileSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { ensureSystemPackages } from "../../../scripts/setup/system-packages.js";
import { ownContext, sharedContext } from "../../support/context.js";
import { folderWith } from "../../support/formats.js";

const sc = sharedContext("local[2]", { "spark.sql.sources.partitionOverwriteMode": "dynamic" });

function watchLog() {
  const written = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => written.mockRestore());
  return (word) => written.mock.calls.map(String).filter((text) => text.includes(word));
}

describe("a file that changes after it is listed", () => {
  test.each([
    ["a,100\nb,2", "50\nc,3\n", ["a,100", "b,250"]],
    ["a,100\nb,2\n", "c,3\n", ["a,100", "b,2"]],
    ["a,100\r\nb,2\r", "\nc,3\n", ["a,100", "b,2"]],
    ["a", ",1\nb,2\n", ["a,1"]],
  ])("%j and then %j gives whole records", async (listed, added, lines) => {
    const path = `${folderWith({ log: listed })}/log`;
    const counts = [1, 2, 20];
    const rdds = [
      ...counts.map((count) => sc.textFile(path, count)),
      ...counts.map((count) => sc.csvFile(path, count, { header: false }).map((fields) => fields.join())),
    ];
    const whole = sc.binaryFiles(path).values().map(String);
    for (const rdd of [...rdds, whole]) await rdd.getNumPartitions();
    appendFileSync(path, added);
    for (const rdd of rdds) expect(await rdd.collect()).toEqual(lines);
    expect(await whole.collect()).toEqual([listed + added]);
  });

  test("is refused when another of the same length has taken its place, but not when it was only touched", async () => {
    const folder = folderWith({ "part-00000": "1\n" });
    // Two small jobs can end within one tick of the file system's clock.
    utimesSync(`${folder}/part-00000`, 2, 2);
    const next = sc.textFile(folder, 1).map((line) => Number(line) + 1);
    await next.count();
    utimesSync(`${folder}/part-00000`, 1, 1);
    await next.saveAsTextFile(folder, { mode: "overwrite" });
    await expect(next.collect()).rejects.toThrow("replaced by another file");
    expect(await sc.textFile(folder).collect()).toEqual(["2"]);
  });

  test("is refused when a longer one has taken its place", async () => {
    const folder = folderWith({ "in/part-00000": "a\n", other: "a\n" });
    const doubled = sc.textFile(`${folder}/in`, 1).flatMap((line) => [line, line]);
    await doubled.saveAsTextFile(`${folder}/in`, { mode: "overwrite" });
    await expect(doubled.count()).rejects.toThrow("replaced by a longer file");
    const other = sc.textFile(`${folder}/other`);
    await other.count();
    writeFileSync(`${folder}/other`, "b\nc\n");
    await expect(other.count()).rejects.toThrow("replaced by a longer file");
  });
});

test("names and globs find the files that they seem to", async () => {
  const names = [
    "r[1].txt",
    "r1.txt",
    "x,y.log",
    "d[1]/a.txt",
    "d1/b.txt",
    "d1/e/f/c.txt",
    "p/_day=1/q.log",
    "_no/z.txt",
  ];
  const folder = folderWith(Object.fromEntries(names.map((name) => [name, name])));
  const read = async (path, options = {}) => (await sc.textFile(`${folder}/${path}`, options).collect()).sort();
  expect(await read("r[1].txt")).toEqual(["r[1].txt"]);
  expect(await read("r[0-9].txt")).toEqual(["r1.txt"]);
  expect(await read("x,y.log")).toEqual(["x,y.log"]);
  expect(await read("d[1]/*.txt")).toEqual(["d[1]/a.txt"]);
  expect(await read("**/*.txt")).toEqual(["d1/b.txt", "d1/e/f/c.txt", "d[1]/a.txt", "r1.txt", "r[1].txt"]);
  for (const glob of ["d1/**", "d1/**/*"]) expect(await read(glob)).toEqual(["d1/b.txt", "d1/e/f/c.txt"]);
  expect(await read("p", { recursive: true })).toEqual(["p/_day=1/q.log"]);
});

test("** reads each file once when it matches a folder and something in it", async () => {
  const names = ["a.json/sub/x.json", "b.json", "part1/other", "part1/part-0"];
  const folder = folderWith(Object.fromEntries(names.map((name) => [name, name])));
  for (const recursive of [false, true]) {
    expect(await sc.textFile(`${folder}/**/*.json`, { recursive }).collect()).toEqual(names.slice(0, 2));
    expect(await sc.textFile(`${folder}/**/part*`, { recursive }).collect()).toEqual(names.slice(2));
  }
});

test("a dynamic overwrite may write to a folder and to one inside it", async () => {
  const out = `${folderWith({ "d=1/h=1/old": "old", "d=2/h=1/kept": "kept" })}`;
  const partitionBy = (name) => (name === "inner" ? { d: 1, h: 1 } : { d: 1 });
  await sc.parallelize(["inner", "outer"], 1).saveAsTextFile(out, { mode: "overwrite", partitionBy });
  expect(await sc.textFile(out, { recursive: true }).collect()).toEqual(["inner", "outer", "kept"]);
});

test("Spark's settings for empty files and for the executors' time zone are honoured", async () => {
  const own = ownContext("local[1]", {
    "spark.hadoopRDD.ignoreEmptySplits": false,
    "spark.executor.defaultJavaOptions": "-Duser.timezone=Europe/Paris",
    "spark.executor.extraJavaOptions": "-Xss4m -Duser.timezone=Asia/Kathmandu",
  });
  const lines = own.textFile(folderWith({ a: "", b: "x" }), 1);
  expect(await lines.glom().collect()).toEqual([[], ["x"]]);
  expect(await lines.map(() => new Date(2024, 0).getTimezoneOffset()).collect()).toEqual([-345]);
});

test("a pipe is refused by name", async () => {
  const pipe = `${folderWith()}/pipe`;
  execFileSync("mkfifo", [pipe]);
  for (const path of [pipe, "/dev/stdin"]) await expect(sc.textFile(path).count()).rejects.toThrow(`${path} is a pipe`);
});

describe("packed files", () => {
  beforeAll(() => ensureSystemPackages(["zip", "bzip2", "zstd"].map((name) => ({ name, provides: name }))), 300_000);
  const longName = `in/${"n".repeat(120)}.csv`;
  const files = {
    "in/a.csv": "id,n\n1,2",
    "in/b.csv.gz": Buffer.concat([gzipSync("id,n\n3,4\n"), gzipSync("5,6\n")]),
    "in/._a.csv": "junk",
    [longName]: `id,n\n${"7,8\n".repeat(200)}`,
  };
  const inputs = ["in/a.csv", "in/b.csv.gz", "in/._a.csv", longName];

  test.each([
    ["logs.tar.gz", "tar", "-czf"],
    ["logs.tgz", "tar", "--format=pax", "-czf"],
    ["logs.tar.bz2", "tar", "-cjf"],
    ["logs.dat", "tar", "--zstd", "-cf"],
    ["logs.tar", "tar", "-cf"],
    ["sales.zip", "zip", "-q"],
    ["large.zip", "zip", "-q", "-fz", "-0"],
  ])("the files in %s are read one by one, and a cut one is an error", async (name, command, ...flags) => {
    const folder = folderWith(files);
    const path = `${folder}/${name}`;
    execFileSync(command, [...flags, name, ...inputs], { cwd: folder });
    const ids = await sc
      .csvFile(path, 3)
      .map((row) => row.id)
      .collect();
    expect(ids).toEqual(["1", "3", "5", ...Array(200).fill("7")]);
    expect(await sc.textFile(path, 3).count()).toBe(206);
    expect(await sc.wholeTextFiles(path).first()).toEqual([`file://${path}!/in/a.csv`, "id,n\n1,2"]);
    const stored = readFileSync(path);
    writeFileSync(path, stored.subarray(0, Math.min(2048, stored.length - 20)));
    await expect(sc.textFile(path).count()).rejects.toThrow(`${path} is truncated or corrupt`);
  });

  test("hidden folders are passed over, as outside an archive", async () => {
    const cwd = folderWith({ "in/a": "a", "in/.ipynb_checkpoints/a": "copy", "in/_spark_metadata/0": "log" });
    execFileSync("zip", ["-qr", "in.zip", "in"], { cwd });
    execFileSync("tar", ["--format=v7", "-cf", "old.tar", "in"], { cwd });
    writeFileSync(`${cwd}/windows.zip`, zipSync({ "in\\a": Buffer.from("a"), "in\\.a.crc": Buffer.from("junk") }));
    for (const name of ["in.zip", "old.tar", "windows.zip"]) {
      expect(await sc.textFile(`${cwd}/${name}`).collect()).toEqual(["a"]);
    }
    execFileSync("tar", ["-czf", "empty.tgz", "-T", "/dev/null"], { cwd });
    expect(await sc.textFile(`${cwd}/empty.tgz`).collect()).toEqual([]);
    execFileSync("tar", ["-cf", "hidden.tar", "in/_spark_metadata"], { cwd });
    await expect(sc.textFile(`${cwd}/hidden.tar`).count()).rejects.toThrow("holds only hidden files");
  });

  test("are known by their first bytes, and read or refused by name", async () => {
    const xz = Buffer.from("fd377a585a000004e6d6b446", "hex");
    const folder = folderWith({ "ev.gzip": gzipSync("a\nb\n"), "twice.gz": gzipSync(gzipSync("c")), "app.log.xz": xz });
    expect(await sc.textFile(`${folder}/{ev.gzip,twice.gz}`, 6).collect()).toEqual(["a", "b", "c"]);
    await expect(sc.textFile(`${folder}/app.log.xz`).count()).rejects.toThrow("app.log.xz holds xz data");
  });
});

test("corrupt and missing files are passed over on request, named and counted", async () => {
  const lenient = ownContext("local[1]", {
    "spark.files.ignoreCorruptFiles": true,
    "spark.files.ignoreMissingFiles": true,
  });
  const cut = gzipSync("b\nc\n").subarray(0, -4);
  const folder = folderWith({ "1.txt": "a", "2.gz": cut, "3.txt": "gone", "4.gz": "junk", "5.txt": "d" });
  const lines = lenient.textFile(folder, 1, { combine: true });
  await lines.getNumPartitions();
  rmSync(`${folder}/3.txt`);
  const logged = watchLog();
  expect(await lines.collect()).toEqual(["a", "d"]);
  expect(logged("ignoreCorruptFiles")).toEqual([
    expect.stringMatching(/2\.gz.*: 1\./),
    expect.stringMatching(/4\.gz.*: 2\./),
  ]);
  expect(logged("ignoreMissingFiles")).toEqual([expect.stringContaining("3.txt")]);

  const numbers = Array.from({ length: 100_000 }, (_, n) => `${n}`);
  writeFileSync(`${folder}/long.gz`, gzipSync(`${numbers.join("\n")}\n`).subarray(0, -4));
  expect(await lenient.textFile(`${folder}/long.gz`).count()).toBe(numbers.length);
});

test("a JSON field gets one type from a schema, and a warning when it has two", async () => {
  const folder = folderWith({ "j/1": '{"id":7,"n":1}', "j/2": '{"id":912345678901234567,"n":2}' });
  const logged = watchLog();
  const typed = await sc.jsonFile(`${folder}/j`, { schema: { id: "bigint" } }).collect();
  expect(typed).toEqual([
    { id: 7n, n: 1 },
    { id: 912345678901234567n, n: 2 },
  ]);
  await expect(sc.jsonFile(`${folder}/j`).count()).rejects.toThrow('{ schema: { "id": "bigint" } }');
  await sc.jsonFile(`${folder}/j`, { bigint: true }).count();
  expect(logged("both numbers and bigints")).toEqual([expect.stringContaining("The field id")]);
});

test("the setting for dynamic overwrites keeps the other partitions, and zstd is read back", async () => {
  const out = `${folderWith()}/out`;
  const options = { partitionBy: "day", mode: "overwrite", compression: "zstd" };
  await sc
    .parallelize([
      { day: 1, n: 1 },
      { day: 2, n: 1 },
    ])
    .saveAsJsonFile(out, options);
  await sc.parallelize([{ day: 2, n: 2 }]).saveAsJsonFile(out, options);
  expect(await sc.jsonFile(`${out}/*`).collect()).toEqual([
    { day: 1, n: 1 },
    { day: 2, n: 2 },
  ]);
});
