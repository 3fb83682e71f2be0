import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect, isDeepStrictEqual } from "node:util";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { freePortBlock } from "../../../docker/cluster/ports.js";
import { Settings } from "../../../src/base/conf/settings.js";
import { beginOutput, committerFor } from "../../../src/io/formats/output/job.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";
import { ownContext, startContext, tempFolder } from "../../support/context.js";
import { inChunks, readAll, testFileSystemContract } from "../../support/file-system-contract.js";
import { spindle, succeeded } from "../../support/submit.js";
import { dieOnce, failureOf, isFirst, longTest, scale } from "./support/faults.js";
import { bucket, startMoto } from "./support/moto.js";
import { startProxy } from "./support/proxy.js";

let moto: Awaited<ReturnType<typeof startMoto>>;
beforeAll(async () => {
  moto = await startMoto();
});
afterAll(() => moto?.stop());
afterEach(() => vi.waitFor(async () => expect(await moto.openUploads()).toEqual([]), { timeout: 30_000 }));

const newFolder = (scheme = "s3a") => `${scheme}://${bucket}/${randomBytes(4).toString("hex")}`;
const s3a = (settings: Record<string, string>) =>
  Object.fromEntries(Object.entries(settings).map(([name, value]) => [`spark.hadoop.fs.s3a.${name}`, value]));

async function open(settings: Record<string, string> = {}) {
  const fileSystems = new FileSystems(new Settings({ ...moto.settings, ...s3a(settings) }));
  onTestFinished(() => fileSystems.close());
  const folder = newFolder();
  return { fileSystems, fs: await fileSystems.get(folder), folder };
}

describe("the file system", () => {
  testFileSystemContract(async () => {
    const { fs, folder } = await open();
    await fs.mkdir(folder);
    return { fs, folder };
  });

  test("writes a large file in parts, or none of it", async () => {
    const { fs, folder } = await open({ "multipart.size": "5M", "encryption.algorithm": "AES256" });
    const data = randomBytes(11 * 2 ** 20);
    await fs.write(`${folder}/large`, inChunks(data));
    expect((await readAll(fs.read(`${folder}/large`))).equals(data)).toBe(true);
    const Key = `${folder.split("/").at(-1)}/large`;
    const stored = { ETag: expect.stringMatching(/-3"$/), ServerSideEncryption: "AES256" };
    expect(await moto.client.headObject({ Bucket: bucket, Key })).toMatchObject(stored);
    async function* broken() {
      yield data;
      throw new Error("the source broke");
    }
    await expect(fs.write(`${folder}/broken`, broken())).rejects.toThrow("the source broke");
    expect(await moto.keys(folder)).toEqual(["large"]);
  });

  test("renames a large file in parts", async () => {
    const { fs, folder } = await open({ "multipart.size": "5M" });
    const data = Buffer.concat([Buffer.alloc(80 * 2 ** 20 - 2), Buffer.from("seam")]);
    await fs.uploads.put(`${folder}/from`, data);
    await fs.rename(`${folder}/from`, `${folder}/to`);
    expect(String(await readAll(fs.read(`${folder}/to`, { offset: data.length - 4 })))).toBe("seam");
    expect(await moto.keys(folder)).toEqual(["to"]);
    await fs.delete(`${folder}/to`);
  });

  test("encrypts with the bucket's own key, also under its older name", async () => {
    const { fs, folder } = await open({
      "encryption.algorithm": "AES256",
      "encryption.key": "common",
      [`bucket.${bucket}.server-side-encryption-algorithm`]: "SSE-KMS",
      [`bucket.${bucket}.server-side-encryption.key`]: "own",
    });
    await fs.write(`${folder}/file`, inChunks(Buffer.from("text")));
    const stored = await moto.client.headObject({ Bucket: bucket, Key: `${folder.split("/").at(-1)}/file` });
    expect(stored).toMatchObject({ ServerSideEncryption: "aws:kms", SSEKMSKeyId: "own" });
  });

  test("signs nothing when it is anonymous", async () => {
    const proxy = await startProxy(moto.url, ({ headers }) => (headers.authorization ? 400 : undefined));
    const provider = "org.apache.hadoop.fs.s3a.AnonymousAWSCredentialsProvider";
    const { fs, folder } = await open({ endpoint: proxy.url, "aws.credentials.provider": provider });
    const Key = `${folder.split("/").at(-1)}/public`;
    await moto.client.putObject({ Bucket: bucket, Key, Body: "for all", ACL: "public-read" });
    expect(String(await readAll(fs.read(`${folder}/public`)))).toBe("for all");
  });

  test("lists and deletes folders that take several pages", async () => {
    const proxy = await startProxy(moto.url, (incoming) => {
      if (incoming.url.includes("list-type") && !incoming.url.includes("max-keys")) incoming.url += "&max-keys=2";
      return undefined;
    });
    const { fs, folder } = await open({ endpoint: proxy.url });
    for (const name of ["a", "b/1", "b/2", "c", "d"]) await fs.write(`${folder}/${name}`, Buffer.from("x"));
    expect((await fs.list(folder)).map(({ path }) => path.at(-1))).toEqual(["a", "b", "c", "d"]);
    expect(proxy.seen.some(({ url }) => url.includes("continuation-token"))).toBe(true);
    await fs.delete(folder, { recursive: true });
    expect(await moto.keys(folder)).toEqual([]);
  });

  test("resumes a broken download, unless the object has been replaced", async () => {
    let cuts = 2;
    const proxy = await startProxy(moto.url, ({ method, url }) =>
      method === "GET" && url.includes("/file") && cuts-- > 0 ? "cut" : undefined,
    );
    const { fs, folder } = await open({ endpoint: proxy.url });
    const [path, data] = [`${folder}/file`, randomBytes(300_000)];
    await fs.write(path, data);
    expect((await readAll(fs.read(path, { offset: 7 }))).equals(data.subarray(7))).toBe(true);
    expect(cuts).toBe(-1);
    cuts = 1;
    const reading = fs.read(path)[Symbol.asyncIterator]();
    await reading.next();
    await fs.write(path, randomBytes(300_000), { overwrite: true });
    await expect(reading.next()).rejects.toThrow("it was replaced");
  });

  test("gives plain errors, without the secret key", async () => {
    const deadPort = await freePortBlock();
    const failure = async (settings, path = `s3a://${bucket}/a`) => {
      const { fileSystems } = await open(settings);
      const error = await failureOf(
        fileSystems.qualify(path).then(async () => (await fileSystems.get(path)).status(path)),
      );
      expect(error.name).toBe("SpindleError");
      for (const secret of ["wr0ng", moto.secretAccessKey])
        expect(inspect(error, { depth: null })).not.toContain(secret);
      return error.message;
    };
    expect(await failure({}, "s3a://missing/a")).toContain(`${moto.url} has no bucket missing`);
    expect(await failure({}, `s3a://key:wr0ng@${bucket}/a`)).toContain("An S3 path is s3a://BUCKET/KEY");
    expect(await failure({}, `s3a://key:wr0ng/more@${bucket}/a`)).toContain("An S3 path is s3a://BUCKET/KEY");
    const unreachable = {
      endpoint: `127.0.0.1:${deadPort}`,
      "connection.ssl.enabled": "false",
      "attempts.maximum": "2",
    };
    expect(await failure(unreachable)).toContain(`no answer from http://127.0.0.1:${deadPort}`);

    await moto.checkSignatures(true);
    try {
      const message = await failure({ [`bucket.${bucket}.secret.key`]: "wr0ng" });
      expect(message).toMatch(/^Permission denied: s3a:\/\/lake\/a \(SignatureDoesNotMatch.*fs\.s3a\.secret\.key/);
      const { fs, folder } = await open();
      await fs.uploads.put(`${folder}/signed`, Buffer.from("x"));
      expect(await fs.status(`${folder}/signed`)).toMatchObject({ length: 1 });
    } finally {
      await moto.checkSignatures(false);
    }
  });
});

describe("the commit", () => {
  async function stagedJob({ fileSystems, fs }, folder: string, mode: string, names: string[]) {
    const job = await beginOutput(fileSystems, fileSystems.settings, folder, { mode });
    const files = [];
    for (const name of names)
      files.push(await committerFor(fs).stage(job.target, name, `key-${files.length}`, inChunks(Buffer.from(name))));
    return { job, files };
  }

  test("shows nothing before it, and leaves another job's uploads alone", async () => {
    const store = await open();
    const first = await stagedJob(store, store.folder, "append", ["a", "lost"]);
    const second = await stagedJob(store, store.folder, "append", ["b"]);
    expect((await moto.keys(store.folder)).filter((key) => !key.startsWith("_temporary/"))).toEqual([]);
    await first.job.commit([{ files: first.files.slice(0, 1) }]);
    expect(await moto.openUploads()).toEqual([expect.stringMatching(/\/b$/)]);
    await second.job.commit([second]);
    expect(await moto.keys(store.folder)).toEqual(["_SUCCESS", "a", "b"]);
  });

  test("that fails is taken back, or says what it has left", async () => {
    const proxy = await startProxy(moto.url, ({ method, url }) =>
      method === "POST" && url.includes("/bad?uploadId") ? 400 : undefined,
    );
    const store = await open({ endpoint: proxy.url });
    const fresh = await stagedJob(store, store.folder, "error", ["good", "bad"]);
    await expect(fresh.job.commit([fresh])).rejects.toThrow("/bad");
    expect(await moto.keys(store.folder)).toEqual([]);
    await store.fs.write(`${store.folder}/_SUCCESS`, Buffer.alloc(0));
    const replacing = await stagedJob(store, store.folder, "overwrite", ["good", "bad"]);
    await expect(replacing.job.commit([replacing])).rejects.toThrow("may hold only part of the output");
    expect(await moto.keys(store.folder)).toEqual(["good"]);
  });
});

describe("jobs", () => {
  let sc: ReturnType<typeof startContext>;
  beforeAll(() => {
    sc = startContext("local[2]", moto.settings);
  });
  afterAll(() => sc.stop());

  test("write and read every format", async () => {
    const folder = newFolder("s3");
    const rows = Array.from({ length: 300 }, (_, id) => ({ id: `${id}`, text: `a "b",\n${id}` }));
    const data = sc.parallelize(rows, 2);
    const ids = rows.map(({ id }) => id);
    await data.map(({ id }) => id).saveAsTextFile(`${folder}/text`);
    expect(await sc.textFile(`${folder}/te*/part-0000[01]`, 5).collect()).toEqual(ids);
    await data.map(({ id }) => id).saveAsTextFile(`${folder}/gzip`, { compression: "gzip" });
    expect(await sc.textFile(`${folder}/gzip`).collect()).toEqual(ids);
    await data.saveAsCsvFile(`${folder}/csv`);
    expect(await sc.csvFile(`${folder}/csv`, 5).collect()).toEqual(rows);
    await data.saveAsJsonFile(`${folder}/json`);
    expect(await sc.jsonFile(`${folder}/json`, 5).collect()).toEqual(rows);
    await data.saveAsObjectFile(`${folder}/objects`);
    expect(await sc.objectFile(`${folder}/objects`, 5).collect()).toEqual(rows);
    await data.map(({ id, text }) => [id, text]).saveAsSequenceFile(`${folder}/sequence`);
    expect(await sc.sequenceFile(`${folder}/sequence`).keys().collect()).toEqual(ids);
    expect((await sc.wholeTextFiles(`${folder}/text`).values().collect()).join("")).toBe(`${ids.join("\n")}\n`);
    expect(String(await sc.binaryRecords(`${folder}/text/part-00001`, 4).first())).toBe("150\n");
    expect(await sc.binaryFiles(`${folder}/gzip`).keys().collect()).toEqual(
      [0, 1].map((part) => `${folder}/gzip/part-0000${part}.gz`),
    );
  });

  test("replace, add to or keep a folder, and a failed one changes nothing", async () => {
    const folder = newFolder();
    const save = (days: string[], options = {}) =>
      sc.parallelize(days, 1).saveAsTextFile(folder, { partitionBy: (day) => ({ day }), ...options });
    await save(["mon", "tue"]);
    await expect(save(["wed"])).rejects.toThrow("already exists");
    await save(["wed"], { mode: "append" });
    await save(["tue", "wed"], { mode: "overwrite" });
    const keys = ["_SUCCESS", "day=tue/part-00000", "day=wed/part-00000"];
    expect(await moto.keys(folder)).toEqual(keys);
    const failing = sc.parallelize([0, 1, 2], 3).map((n) => (n === 2 ? JSON.parse("{") : n));
    await expect(failing.saveAsTextFile(folder, { mode: "overwrite" })).rejects.toThrow("JSON");
    await vi.waitFor(async () => expect(await moto.keys(folder)).toEqual(keys), { timeout: 30_000 });
    await sc.parallelize([], 1).saveAsTextFile(folder, { mode: "overwrite" });
    expect(await moto.keys(folder)).toEqual(["_SUCCESS", "part-00000"]);
    expect(await sc.textFile(folder).count()).toBe(0);
  });
});

test("checkpoints and the event log can be on S3", async () => {
  const { fs, folder } = await open();
  const sc = ownContext("local[1]", {
    ...moto.settings,
    "spark.eventLog.enabled": true,
    "spark.eventLog.dir": `${folder}/events`,
  });
  await sc.setCheckpointDir(`${folder}/checkpoints`);
  const numbers = sc.range(0, 4, 1, 2);
  numbers.checkpoint();
  expect(await numbers.collect()).toEqual([0, 1, 2, 3]);
  expect((await moto.keys(`${folder}/checkpoints`)).filter((key) => key.includes("/part-"))).toHaveLength(2);
  await sc.stop();
  const logs = await fs.list(`${folder}/events`);
  expect(logs).toHaveLength(1);
  const log = String(await readAll(fs.read(logs[0].path)));
  expect(log).toContain("collect at s3.test.ts");
  expect(log).not.toContain(moto.secretAccessKey);
});

test(
  "a million records come back equal, by ranges, though an executor is killed during the write",
  longTest,
  async () => {
    const [marker, uploading] = ["died", "uploading"].map((name) => join(tempFolder(), name));
    const proxy = await startProxy(
      moto.url,
      ({ url }) => void (/part-00000.*partNumber=1/.test(url) && isFirst(uploading)),
    );
    const settings = { ...moto.settings, ...s3a({ endpoint: proxy.url, "multipart.size": "5M" }) };
    const sc = ownContext("local-cluster[2,1,512]", { ...settings, "spindle.executor.copyPackages": true });
    const [folder, count] = [newFolder(), 1_000_000 * scale];
    const recordOf = (n: number) => ({ n, name: `é${n}`.padEnd(20 / scale, ".") });
    const records = sc.range(0, count, 1, 2).mapPartitions(async function* (numbers) {
      for (const n of numbers) {
        if (n === count * 0.45) {
          while (!existsSync(uploading)) await new Promise((resolve) => setTimeout(resolve, 20));
          dieOnce(marker);
        }
        yield recordOf(n);
      }
    });
    await records.saveAsJsonFile(folder);
    expect(existsSync(marker)).toBe(true);
    expect(await moto.keys(folder)).toEqual(["_SUCCESS", "part-00000.json", "part-00001.json"]);
    const back = sc.jsonFile(folder, 6).zipWithIndex();
    const tally = await back.map(([record, index]) => isDeepStrictEqual(record, recordOf(index))).countByValue();
    expect([...tally]).toEqual([[true, count]]);
    const reads = proxy.seen.filter(({ method, url }) => method === "GET" && /\/part-/.test(url));
    expect(reads.length).toBeGreaterThanOrEqual(6);
    expect(reads.filter(({ range }) => !/^bytes=\d+-\d+$/.test(range))).toEqual([]);
  },
);

test("the example runs", async () => {
  const { fs, folder } = await open();
  await fs.write(`${folder}/in.csv`, Buffer.from("day,page\nmon,a\ntue,b\nmon,c\n"));
  const flags = Object.entries(moto.settings).flatMap(([name, value]) => ["--conf", `${name}=${value}`]);
  const args = ["submit", "--verbose", ...flags, "examples/s3-by-day.ts", `${folder}/in.csv`, `${folder}/out`];
  expect((await succeeded(spindle(args))).stderr).not.toContain(moto.secretAccessKey);
  const keys = await moto.keys(`${folder}/out`);
  expect([...new Set(keys.map((key) => key.split("/")[0]))]).toEqual(["_SUCCESS", "day=mon", "day=tue"]);
  const tuesday = keys.find((key) => key.startsWith("day=tue"));
  expect(JSON.parse(String(await readAll(fs.read(`${folder}/out/${tuesday}`))))).toMatchObject({ page: "b" });
});

test("spindle fs works on a bucket, and will not empty it", async () => {
  const [cwd, folder] = [tempFolder(), newFolder()];
  const flags = Object.entries(moto.settings).flatMap(([name, value]) => ["--conf", `${name}=${value}`]);
  const fs = (command: string, ...args: string[]) => spindle(["fs", command, ...flags, ...args], { cwd });
  mkdirSync(join(cwd, "in/empty"), { recursive: true });
  writeFileSync(join(cwd, "in/a"), "old");
  await succeeded(fs("put", "in", folder));
  writeFileSync(join(cwd, "in/a"), "new");
  expect((await fs("put", "in/a", folder)).stderr).toContain("Already exists");
  await succeeded(fs("put", "-f", "in/a", folder));
  expect((await fs("rm", "-r", `s3a://${bucket}/`, `s3a://${bucket}/*`)).stderr).toMatch(/Refusing.*Refusing/s);
  expect(await moto.keys(folder)).toEqual(["a", "empty/"]);
  expect((await fs("ls", "-C", folder)).stdout).toBe(`${folder}/a\n${folder}/empty\n`);
  await succeeded(fs("get", `${folder}/*`, "back/"));
  expect(readFileSync(join(cwd, "back/a"), "utf8")).toBe("new");
  await succeeded(fs("rm", "-r", folder));
  expect(await moto.keys(folder)).toEqual([]);
});
