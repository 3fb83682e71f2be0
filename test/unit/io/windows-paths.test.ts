import { describe, expect, test, vi } from "vitest";
import { parseProperties } from "../../../cli/properties.js";
import { inMirror, outOfMirror } from "../../../src/base/closures/modules/mirror-paths.js";
import { fromLinuxPath, toLinuxPath } from "../../../src/base/util/platform.js";
import type { OutputTarget } from "../../../src/io/formats/output/committer.js";
import { checkFolderCase } from "../../../src/io/formats/output/folder-case.js";
import { escapeFolderName } from "../../../src/io/formats/output/partition-folders.js";
import { holdsAny } from "../../../src/io/formats/paths.js";
import type { FileSystem } from "../../../src/io/fs/file-system.js";
import { onceReleased } from "../../../src/io/fs/held-files.js";
import { splitPath } from "../../../src/io/fs/path.js";
import { fromWindowsSpelling, toWindowsFile } from "../../../src/io/fs/windows-paths.js";

const { raw } = String;

describe("a path on Windows", () => {
  test.each([
    [raw`C:\data\in.txt`, "file:///C:/data/in.txt"],
    ["c:/data/a b é.txt", "file:///C:/data/a b é.txt"],
    ["C:\\", "file:///C:/"],
    ["/C:/data", "file:///C:/data"],
    ["file:/C:/data", "file:///C:/data"],
    ["file://C:/data", "file:///C:/data"],
    ["file://localhost/C:/data", "file:///C:/data"],
    [raw`FILE:///c:\data\*.txt`, "file:///C:/data/*.txt"],
    [raw`\\?\C:\data`, "file:///C:/data"],
    [raw`\\server\share\data`, "file://server/share/data"],
    [raw`\\?\UNC\server\share`, "file://server/share"],
    [raw`\\localhost\c$\data`, "file://127.0.0.1/c$/data"],
    ["file://server/share", "file://server/share"],
    ["file:////server/share", "file://server/share"],
    ["file:///tmp/events", "file:///tmp/events"],
    [raw`..\data\{a,b}`, "../data/{a,b}"],
    [raw`\data`, "/data"],
    ["//user/data", "//user/data"],
    [raw`hdfs://host/a\*b`, raw`hdfs://host/a\*b`],
    ["s3://bucket/C:/a", "s3://bucket/C:/a"],
  ])("%s is read as %s", (given, expected) => {
    expect(fromWindowsSpelling(given)).toBe(expected);
    expect(fromWindowsSpelling(expected)).toBe(expected);
  });

  test("is refused when a string has eaten its backslashes", () => {
    expect(() => fromWindowsSpelling("C:datain.txt")).toThrow("write C:/folder/file");
    expect(() => fromWindowsSpelling("C:\temp")).toThrow(raw`"C:\temp" has no slash`);
  });

  test.each([
    ["file:///C:/data/a b", raw`C:\data\a b`],
    ["file:///C:", "C:\\"],
    ["file:///tmp", raw`\tmp`],
    ["file://server/share/a", raw`\\server\share\a`],
  ])("%s is the file %s", (qualified, file) => {
    expect(toWindowsFile(qualified)).toBe(file);
  });

  test.each(["12:30", raw`..\up`, "a|b", "a\tb", 'a"b', "<a>"])("cannot hold the name %j", (name) => {
    expect(() => toWindowsFile(`file:///C:/out/${name}`)).toThrow("a name on Windows cannot hold");
  });
});

test("one letter is a drive on Windows, and a scheme elsewhere", () => {
  expect(splitPath("C:/a", true)).toEqual({ scheme: undefined, authority: "", path: "C:/a" });
  expect(splitPath("C:/a", false)).toEqual({ scheme: "c", authority: "", path: "/a" });
  expect(splitPath("s3://b/a", true)).toEqual({ scheme: "s3", authority: "b", path: "/a" });
});

test.each([
  ["win32", "D:\\", true],
  ["win32", "\\\\server\\share\\", true],
  ["win32", raw`c:\USERS`, true],
  ["win32", raw`C:\Users\me\out`, false],
  ["win32", raw`C:\Users\m`, false],
  ["darwin", "/users/ME", true],
  ["linux", "/users/ME", false],
  ["linux", "/Users", true],
  ["linux", "/", true],
] as const)("on %s, %s is a root or holds the home folder: %s", (platform, folder, expected) => {
  expect(holdsAny(folder, [platform === "win32" ? raw`C:\Users\me` : "/Users/me"], platform)).toBe(expected);
});

test("partition folders escape more on a disk of Windows, and only there", () => {
  const value = "a <b>|c:1.5.";
  expect(escapeFolderName(value, "file:///C:/out", true)).toBe("a%20%3Cb%3E%7Cc%3A1.5%2E");
  expect(escapeFolderName(value, "hdfs://host/out", true)).toBe("a <b>|c%3A1.5.");
  expect(escapeFolderName(value, "file:///out", false)).toBe("a <b>|c%3A1.5.");
});

test("partitions that a disk would merge are refused", async () => {
  const disk = (ignoresCase: boolean) =>
    ({
      status: async (path: string) => (ignoresCase || path === "file:///out" ? {} : undefined),
      list: async () => [{ path: "file:///out/k=OLD" }],
    }) as unknown as FileSystem;
  const check = (ignoresCase: boolean, mode: string, ...folders: string[]) =>
    checkFolderCase(disk(ignoresCase), { folder: "file:///out", mode } as OutputTarget, folders);
  await expect(check(true, "error", "k=a", "k=A")).rejects.toThrow("file:///out/k=a and file:///out/k=A");
  await expect(check(true, "error", "k=\u00e9", "k=e\u0301")).rejects.toThrow("for one folder");
  await expect(check(true, "append", "k=old")).rejects.toThrow("for one folder");
  await check(true, "append", "k=OLD");
  await check(true, "overwrite", "k=old");
  await check(false, "append", "k=old", "k=a", "k=A");
});

test.each([
  [raw`C:\app\node_modules\a`, "/C:/app/node_modules/a", raw`D:\copies\C$\app\node_modules\a`],
  [raw`\\server\share\a`, "/UNC:/server/share/a", raw`D:\copies\UNC$\server\share\a`],
  ["/app/node_modules/a", "/app/node_modules/a", raw`D:\copies\app\node_modules\a`],
])("an executor of either system keeps the driver's %s", (file, onLinux, onWindows) => {
  expect([toLinuxPath(file), fromLinuxPath(onLinux)]).toEqual([onLinux, file]);
  expect(inMirror("/copies", file, false)).toBe(`/copies${onLinux}`);
  expect(outOfMirror("/copies", `/copies${onLinux}`, false)).toBe(file);
  expect(inMirror(raw`D:\copies`, file, true)).toBe(onWindows);
  expect(outOfMirror(raw`D:\copies`, onWindows, true)).toBe(file);
});

test("a properties file keeps the backslashes of a path on Windows", () => {
  const text = [raw`a C:\temp\new`, raw`b=C:\\temp`, raw`c x\ty`].join("\r\n");
  expect(parseProperties(text, true)).toEqual({ a: raw`C:\temp\new`, b: raw`C:\temp`, c: "x\ty" });
  expect(parseProperties(text, false)).toEqual({ a: "C:\temp\new", b: raw`C:\temp`, c: "x\ty" });
});

test("a change waits for a file that another program holds, but not for ever", async () => {
  const failure = (code: string) => Object.assign(new Error(code), { code });
  const briefly = vi.fn().mockRejectedValueOnce(failure("EBUSY")).mockRejectedValueOnce(failure("EPERM"));
  expect(await onceReleased(briefly.mockResolvedValue("done"), [0, 0])).toBe("done");
  await expect(onceReleased(vi.fn().mockRejectedValue(failure("EBUSY")), [0])).rejects.toThrow("Close any program");
  for (const [code, pauses] of [
    ["ENOENT", [0]],
    ["EPERM", []],
  ] as const) {
    const change = vi.fn().mockRejectedValue(failure(code));
    await expect(onceReleased(change, [...pauses])).rejects.toThrow(new RegExp(`^${code}$`));
    expect(change).toHaveBeenCalledOnce();
  }
});
