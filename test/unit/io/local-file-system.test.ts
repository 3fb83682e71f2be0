import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { LocalFileSystem } from "../../../src/io/fs/local.js";
import { testFileSystemContract } from "../../support/file-system-contract.js";

testFileSystemContract(async () => {
  const folder = mkdtempSync(join(tmpdir(), "spindle-fs-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return { fs: new LocalFileSystem(), folder: `file://${folder}` };
});
