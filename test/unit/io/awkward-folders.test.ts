import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, expect, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { listInput } from "../../../src/io/formats/input/listing.js";
import { splitAlias } from "../../../src/io/fs/aliases.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";

const top = mkdtempSync(join(tmpdir(), "spindle-awkward-"));
const fileSystems = new FileSystems(new Settings({}));
for (const name of ["C", "C#/a", "b#1", "Acme, Inc/a.txt", "my é/a", "x y/a", "x%20y/a", "k=a b/a"]) {
  mkdirSync(dirname(join(top, name)), { recursive: true });
  writeFileSync(join(top, name), "");
}
afterAll(() => rmSync(top, { recursive: true }));

test.each([
  ["C#/a", "C#/a", undefined],
  ["C#/a#other", "C#/a", "other"],
  ["b#1", "b#1", undefined],
  ["C#b#1", "C", "b#1"],
  ["C#../up", "C", "../up"],
  ["missing#other", "missing", "other"],
])("the added file %s is %s, with the alias %s", (entry, source, alias) => {
  for (const start of [top, `file://${top}`]) {
    expect(splitAlias(`${start}/${entry}`)).toEqual({ source: `${start}/${source}`, alias });
  }
});

test("a glob may follow a folder with a comma in its name", async () => {
  const files = await listInput(fileSystems, `${top}/Acme, Inc/*.txt`, {});
  expect(files.map(({ path }) => path)).toEqual([`file://${top}/Acme, Inc/a.txt`]);
});

test("a file: URL that encodes the name of a folder is refused", async () => {
  await expect(fileSystems.qualify(pathToFileURL(`${top}/my é/out`).href)).rejects.toThrow("fileURLToPath");
  for (const name of ["x%20y/out", "new%20one/out", "k=a%20b/out", "100%ff/out", "%2F/out"]) {
    expect(await fileSystems.qualify(`file://${top}/${name}`)).toBe(`file://${top}/${name}`);
  }
});
