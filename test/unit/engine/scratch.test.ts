import { existsSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { Scratch } from "../../../src/engine/executor/scratch.js";
import { tempFolder } from "../../support/context.js";

function unusableFolder() {
  const file = join(tempFolder(), "file");
  writeFileSync(file, "");
  return join(file, "disk");
}

test("an unusable local folder is left out", () => {
  const good = tempFolder();
  const scratch = new Scratch([unusableFolder(), good], "1");
  expect(scratch.folders.map(dirname)).toEqual([good]);
});

test("without a usable one, the error names each", () => {
  const folders = [unusableFolder(), unusableFolder()];
  for (const folder of folders) expect(() => new Scratch(folders, "1")).toThrow(`${folder} (ENOTDIR`);
});

test("a folder that is lost does not keep the others from being cleaned", () => {
  const scratch = new Scratch([tempFolder(), tempFolder()], "1");
  const file = join(scratch.folders[1], "shuffle-7-0");
  writeFileSync(file, "");
  rmSync(scratch.folders[0], { recursive: true });
  scratch.removeTaskFiles(7);
  expect(existsSync(file)).toBe(false);
});
