import { readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { Settings } from "../../../../src/base/conf/settings.js";
import { beginOutput, committerFor } from "../../../../src/io/formats/output/job.js";
import { writePartition } from "../../../../src/io/formats/output/write.js";
import { checkRemovable } from "../../../../src/io/formats/paths.js";
import { TextOutputFormat } from "../../../../src/io/formats/text/formats.js";
import { FileSystems } from "../../../../src/io/fs/file-systems.js";
import { folderWith, treeOf } from "../../../support/formats.js";

const settings = new Settings();
const old = { _SUCCESS: "", "part-00000": "old", "day=1/part-00000": "old" };

async function begin(folder, mode, attempt, options = {}) {
  const fileSystems = new FileSystems(settings);
  const fileSystem = await fileSystems.get("file:///");
  const job = await beginOutput(fileSystems, settings, `file://${folder}`, { mode, ...options }, attempt);
  const committer = committerFor(fileSystem);
  const stage = async (name, key) => ({ files: [await committer.stage(job.target, name, key, Buffer.from(key))] });
  return { job, fileSystem, committer, stage };
}

/** Makes the renames fail whose number, counted from 1, passes `isFailing`. */
function failRenames(fileSystem, isFailing) {
  const rename = fileSystem.rename.bind(fileSystem);
  let count = 0;
  vi.spyOn(fileSystem, "rename").mockImplementation((from, to) =>
    isFailing(++count) ? Promise.reject(new Error("disk on fire")) : rename(from, to),
  );
}

test("only the files in the receipts are published", async () => {
  const folder = `${folderWith()}/out`;
  const { job, stage } = await begin(folder);
  await stage("part-00000", "first");
  await job.commit([await stage("part-00000", "second")]);
  expect(treeOf(folder)).toEqual(["_SUCCESS", "part-00000"]);
  expect(readFileSync(`${folder}/part-00000`, "utf8")).toBe("second");
});

test("an attempt that may not commit gives no receipt, and has its file discarded", async () => {
  const { job } = await begin(`${folderWith()}/out`);
  const callHost = vi.fn();
  const metrics = { outputRecords: 0, outputBytes: 0 };
  const task = { partitionId: 3, taskAttemptId: 7, metrics, poll() {}, onEnd() {}, callHost, mayCommit: () => false };
  await expect(writePartition(new TextOutputFormat(), job.target, [["a"]], task)).rejects.toThrow(
    "Another attempt commits partition 3",
  );
  const files = [{ name: "part-00003", ticket: "attempt-7-0" }];
  expect(callHost.mock.calls).toEqual([["files.discard", { target: job.target, files }]]);
});

test.each([1, 2, 3, 4])("an overwrite whose rename number %i fails puts the old files back", async (failing) => {
  const folder = folderWith(old);
  const before = treeOf(folder);
  const { job, fileSystem, stage } = await begin(folder, "overwrite");
  const receipts = [await stage("part-00000", "a"), await stage("day=1/hour=2/part-00001", "b")];
  failRenames(fileSystem, (count) => count === failing);
  await expect(job.commit(receipts)).rejects.toThrow("disk on fire");
  expect(treeOf(folder)).toEqual(before);
  expect(readFileSync(`${folder}/part-00000`, "utf8")).toBe("old");
});

test("old files that cannot be put back are kept, and the error says where", async () => {
  const folder = folderWith(old);
  const { job, fileSystem, stage } = await begin(folder, "overwrite");
  const receipt = await stage("part-00000", "a");
  failRenames(fileSystem, (count) => count >= 3);
  const error = await job.commit([receipt]).catch((error) => error);
  const [, kept] = /Old files are kept in file:\/\/(.*)\.$/.exec(error.message);
  expect(treeOf(kept)).toEqual(["day=1", "day=1/part-00000", "part-00000"]);
});

test("of two jobs that both found no folder, the second fails and harms nothing", async () => {
  const folder = `${folderWith()}/out`;
  const first = await begin(folder);
  await first.job.abort();
  const second = await begin(folder);
  await first.committer.begin(first.job.target);
  await first.job.commit([await first.stage("a=1/part-00000", "first")]);
  await expect(second.job.commit([await second.stage("a=2/part-00000", "second")])).rejects.toThrow("already exists");
  expect(treeOf(folder)).toEqual(["_SUCCESS", "a=1", "a=1/part-00000"]);
});

test("an attempt that outlives its failed job leaves nothing", async () => {
  const root = folderWith();
  const { job, committer, stage } = await begin(`${root}/out`);
  await job.abort();
  await committer.discard(job.target, (await stage("part-00000", "late")).files);
  expect(treeOf(root)).toEqual([]);
});

test("roots and the working folder are never removed", () => {
  for (const path of ["file:///", "hdfs://host:8020/", `file://${process.cwd()}`]) {
    expect(() => checkRemovable(path, "overwrite")).toThrow("Refusing to overwrite");
  }
  expect(() => checkRemovable(`file://${process.cwd()}/out`, "overwrite")).not.toThrow();
});

const attempt = (number, applicationId = "application_1_0001") => ({ applicationId, number });

test.each(["error", "ignore", "overwrite", "append"])(
  "a program's next attempt takes over its folder in mode %s",
  async (mode) => {
    const folder = `${folderWith()}/out`;
    await (await begin(folder, mode, attempt(1))).stage("part-00000", "first");
    const { job, stage } = await begin(folder, mode, attempt(2));
    await job.commit([await stage("part-00000", "second")]);
    expect(treeOf(folder)).toEqual(["_SUCCESS", "part-00000"]);
  },
);

test("it leaves alone the jobs of other applications and its own", async () => {
  for (const owner of [attempt(1, "application_1_00012"), attempt(2), undefined]) {
    const folder = `${folderWith()}/out`;
    await begin(folder, "error", owner);
    await expect(begin(folder, "error", attempt(2))).rejects.toThrow("already exists");
  }
});

test("it keeps the old files of an overwrite that was cut short, and says where", async () => {
  const folder = folderWith({ "_temporary/application_1_0001-1-x/_replaced/part-00000": "old" });
  const before = treeOf(folder);
  await expect(begin(folder, "overwrite", attempt(2))).rejects.toThrow(/Old files are kept in .*_replaced/);
  expect(treeOf(folder)).toEqual(before);
});

const days = { _SUCCESS: "", "day=1/h=1/a": "old", "day=2/h=1/a": "old", "day=2/h=2/a": "old" };
const dynamic = { partitionBy: ["day", "h"], partitionOverwriteMode: "dynamic" };

test("a dynamic overwrite replaces only the partition folders that get files", async () => {
  const folder = folderWith(days);
  const { job, stage } = await begin(folder, "overwrite", undefined, dynamic);
  await job.commit([await stage("day=2/h=2/b", "x"), await stage("day=3/h=1/b", "y")]);
  const files = treeOf(folder).filter((name) => !/=\d$/.test(name));
  expect(files).toEqual(["_SUCCESS", "day=1/h=1/a", "day=2/h=1/a", "day=2/h=2/b", "day=3/h=1/b"]);
});

test.each([1, 2, 3])("a dynamic overwrite whose rename number %i fails changes nothing", async (failing) => {
  const folder = folderWith(days);
  const before = treeOf(folder);
  const { job, fileSystem, stage } = await begin(folder, "overwrite", undefined, dynamic);
  const receipts = [await stage("day=2/h=2/b", "x"), await stage("day=3/h=1/b", "y")];
  failRenames(fileSystem, (count) => count === failing);
  await expect(job.commit(receipts)).rejects.toThrow("disk on fire");
  expect(treeOf(folder)).toEqual(before);
});

test("no _SUCCESS is there while an append moves its files", async () => {
  const folder = folderWith(old);
  const { job, fileSystem, stage } = await begin(folder, "append");
  const marked = [];
  failRenames(fileSystem, () => void marked.push(treeOf(folder).includes("_SUCCESS")));
  await job.commit([await stage("part-00001", "a")]);
  expect(marked).toEqual([false]);
  expect(treeOf(folder)).toContain("_SUCCESS");
});
