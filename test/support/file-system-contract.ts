import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import type { FileSystem } from "../../src/io/fs/file-system.js";

export async function readAll(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const all: Uint8Array[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

export async function* inChunks(bytes: Uint8Array, size = 100_000) {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

const text = (content: string) => Buffer.from(content);

/** What every file system must do. `open` gives one, and an empty folder in it. */
export function testFileSystemContract(open: () => Promise<{ fs: FileSystem; folder: string }>) {
  const names = async (fs: FileSystem, folder: string) =>
    (await fs.list(folder)).map(({ path }) => path.slice(folder.length + 1));

  test("streams a file in, and any range of it out", async () => {
    const { fs, folder } = await open();
    const path = `${folder}/new/parents/data`;
    const data = randomBytes(2_500_000);
    await fs.write(path, inChunks(data));
    expect(await fs.status(path)).toMatchObject({ path, isDirectory: false, length: data.length });
    for (const [offset, length] of [
      [0],
      [1, 1],
      [1_000_000, 1_200_000],
      [2_499_990, 99],
      [2_500_000],
      [3e6, 1],
      [5, 0],
    ]) {
      const expected = data.subarray(offset, length === undefined ? undefined : offset + length);
      expect((await readAll(fs.read(path, { offset, length }))).equals(expected), `${offset}+${length}`).toBe(true);
    }
    await fs.write(`${folder}/empty`, text(""));
    expect(await readAll(fs.read(`${folder}/empty`))).toHaveLength(0);
  });

  test("keeps odd names as they are, and lists them in order", async () => {
    const { fs, folder } = await open();
    const odd = ["a b+c", "100%25 %", "q?x=1&y#z", "semi;colon=1", "back\\slash", "文😀e\u0301", "{a,b}[*]'\"$(x)"];
    for (const name of odd) {
      await fs.write(`${folder}/${name}.old`, text(name));
      await fs.rename(`${folder}/${name}.old`, `${folder}/${name}`);
      expect(String(await readAll(fs.read(`${folder}/${name}`)))).toBe(name);
    }
    expect(await names(fs, folder)).toEqual(odd.toSorted());
  });

  test("replaces a file only when asked to", async () => {
    const { fs, folder } = await open();
    const path = `${folder}/file`;
    await fs.write(path, text("first"));
    await expect(fs.write(path, text("second"))).rejects.toMatchObject({ code: "EEXIST", path });
    expect(String(await readAll(fs.read(path)))).toBe("first");
    await fs.write(path, text("third"), { overwrite: true });
    await fs.append?.(path, text("+"));
    expect(String(await readAll(fs.read(path)))).toBe(fs.append ? "third+" : "third");
    expect(await names(fs, folder)).toEqual(["file"]);
  });

  test("leaves no file when the content fails, and throws the content's error", async () => {
    const { fs, folder } = await open();
    const failure = new Error("the source broke");
    async function* broken() {
      yield randomBytes(200_000);
      throw failure;
    }
    await expect(fs.write(`${folder}/file`, broken())).rejects.toBe(failure);
    expect(await names(fs, folder)).toEqual([]);
  });

  test("never renames onto or into something", async () => {
    const { fs, folder } = await open();
    await fs.write(`${folder}/from/file`, text("kept"));
    await fs.write(`${folder}/file`, text("other"));
    await fs.mkdir(`${folder}/empty`);
    for (const [from, to, code] of [
      ["from", "empty", "EEXIST"],
      ["from/file", "empty", "EEXIST"],
      ["from/file", "file", "EEXIST"],
      ["missing", "new", "ENOENT"],
      ["from", "no/parent", "ENOENT"],
    ]) {
      await expect(fs.rename(`${folder}/${from}`, `${folder}/${to}`), `${from} to ${to}`).rejects.toMatchObject({
        code,
      });
    }
    await fs.rename(`${folder}/from`, `${folder}/to`);
    expect(await names(fs, folder)).toEqual(["empty", "file", "to"]);
    expect(String(await readAll(fs.read(`${folder}/to/file`)))).toBe("kept");
  });

  test("deletes a full folder only when asked to", async () => {
    const { fs, folder } = await open();
    await fs.mkdir(`${folder}/full/empty`);
    await fs.mkdir(`${folder}/full`);
    await expect(fs.delete(`${folder}/full`)).rejects.toMatchObject({ code: "ENOTEMPTY" });
    expect(await fs.delete(`${folder}/full/empty`)).toBe(true);
    await fs.write(`${folder}/full/file`, text("x"));
    expect(await fs.delete(`${folder}/full`, { recursive: true })).toBe(true);
    expect(await fs.delete(`${folder}/full`)).toBe(false);
  });

  test("lets several callers delete one folder at once", async () => {
    const { fs, folder } = await open();
    await fs.mkdir(`${folder}/shared`);
    expect(await Promise.all([1, 2, 3].map(() => fs.delete(`${folder}/shared`)))).toContain(true);
    expect(await fs.status(`${folder}/shared`)).toBeUndefined();
  });

  test("tells missing paths, files and folders apart", async () => {
    const { fs, folder } = await open();
    const [file, missing] = [`${folder}/file`, `${folder}/missing`];
    await fs.write(file, text("x"));
    expect(await fs.status(folder)).toMatchObject({ isDirectory: true });
    expect(await fs.status(missing)).toBeUndefined();
    expect(await fs.status(`${file}/below`)).toBeUndefined();
    await expect(fs.list(missing)).rejects.toMatchObject({ name: "SpindleError", code: "ENOENT", path: missing });
    await expect(readAll(fs.read(missing))).rejects.toThrow(`No such file or folder: ${missing}`);
    await expect(readAll(fs.read(folder))).rejects.toMatchObject({ code: "EISDIR" });
    await expect(fs.list(file)).rejects.toMatchObject({ code: "ENOTDIR" });
    await expect(fs.mkdir(file)).rejects.toMatchObject({ code: "ENOTDIR" });
    await expect(fs.write(`${file}/below`, text("x"))).rejects.toMatchObject({
      code: "ENOTDIR",
      path: `${file}/below`,
    });
  });
}
