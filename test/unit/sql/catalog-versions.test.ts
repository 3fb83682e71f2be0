import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";
import { VersionedDocument } from "../../../src/sql/catalog/versions.js";
import { tempFolder } from "../../support/context.js";

const disk = await new FileSystems(new Settings()).get("file:///");
const open = (folder: string, fileSystem = disk) => new VersionedDocument<number[]>(fileSystem, `file://${folder}`, []);

test("writers that race lose no change", async () => {
  const folder = tempFolder();
  const write = async (writer: number) => {
    const document = open(folder);
    for (let step = 0; step < 10; step++) await document.update((numbers) => [...numbers, writer * 10 + step]);
  };
  await Promise.all([0, 1, 2, 3].map(write));
  expect((await open(folder).read()).sort((a, b) => a - b)).toEqual(Array.from({ length: 40 }, (_, n) => n));
  expect(readdirSync(folder)).toHaveLength(8);
});

test("a writer so slow that its number has been used and tidied away tries again", async () => {
  const folder = tempFolder();
  let isLate = true;
  const slow = Object.create(disk);
  slow.rename = async (from: string, to: string) => {
    for (let n = 0; isLate && n < 12; n++) await open(folder).update((numbers) => [...numbers, n]);
    isLate = false;
    return disk.rename(from, to);
  };
  await open(folder, slow).update((numbers) => [...numbers, 12]);
  expect(await open(folder).read()).toEqual(Array.from({ length: 13 }, (_, n) => n));
});

test.each([
  ['{"version":2}', "needs a later release"],
  ['{"vers', "is damaged"],
])("%s is refused", async (text, message) => {
  const folder = tempFolder();
  await open(folder).update(() => [1]);
  writeFileSync(join(folder, "0000000001/catalog.json"), text);
  await expect(open(folder).read()).rejects.toThrow(message);
});
