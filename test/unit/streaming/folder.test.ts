import { expect, test, vi } from "vitest";
import { FolderSource } from "../../../src/streaming/sources/folder.js";

vi.mock("../../../src/core/internal.js", async (original) => ({
  ...(await original()),
  sessionOf: () => ({ driver: {} }),
}));

test("a file that is still there is not read again after a pause of weeks", async () => {
  const files = ["old", "later", "new"].map((path) => ({ path, length: 1, modificationTime: 0 }));
  const source = new FolderSource("in", { list: async () => files });
  const checkpoint = {
    numbers: async () => [50],
    read: async () => [["old", 0]],
    publish: async () => true,
    deleteBefore: async () => {},
  };
  await source.start({ checkpoint, lastBatchId: 99, sliceOf: async (id) => ({ paths: id === 70 ? ["later"] : [] }) });
  expect(await source.nextSlice(undefined, { batchId: 100 })).toEqual({ paths: ["new"] });
});
