import { existsSync } from "node:fs";
import { join } from "node:path";
import { inspect, isDeepStrictEqual } from "node:util";
import { saveTable, scanTable } from "spindle/hbase";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { freePortBlock } from "../../../docker/cluster/ports.js";
import { ownContext, startContext, tempFolder } from "../../support/context.js";
import { spindle, succeeded, writeProgram } from "../../support/submit.js";
import { dieOnce, failureOf, longTest, scale } from "./support/faults.js";
import { startHBase } from "./support/hbase.js";
import { startBalancer, startProxy } from "./support/proxy.js";

let hbase: Awaited<ReturnType<typeof startHBase>>;
beforeAll(async () => {
  hbase = await startHBase(["bytes", "changes", "large", "wide", "words"]);
});
afterAll(() => hbase?.stop());

const bytes = (text: string) => Buffer.from(text, "latin1");
const isScannerRead = ({ method, url }) => method === "GET" && url.includes("/scanner/");

describe("undisturbed", () => {
  let sc: ReturnType<typeof startContext>;
  // One row for each first byte. The regions start at 0x40, 0x80 0x00 and 0xC0 0xFF.
  const rows = Array.from({ length: 256 }, (_, byte) => ({
    key: Buffer.from([byte, 0]),
    columns: { "a:": bytes(""), "a:é,x": Buffer.from([byte, 255]), ...(byte % 2 && { "b:\\xFF\\x00": bytes("odd") }) },
  }));
  beforeAll(async () => {
    sc = startContext();
    expect(await saveTable(sc.parallelize(rows), hbase.url, "bytes", { batchSize: 50 })).toBe(256);
  });
  afterAll(() => sc.stop());

  test("scans binary keys and columns, in one partition for each region", async () => {
    const parts = await scanTable(sc, hbase.url, "bytes", { batchSize: 7 }).glom().collect();
    expect(parts.map((part) => part.length)).toEqual([64, 64, 65, 63]);
    expect(parts.flat()).toEqual(rows);
    const stored = (await hbase.get("bytes/A*/b")).Row[0].Cell[0];
    expect(Buffer.from(stored.column, "base64")).toEqual(bytes("b:\xff\x00"));
  });

  test("scans a range of rows, and some columns", async () => {
    const scan = (options) => scanTable(sc, hbase.url, "default:bytes", options).glom().collect();
    expect(await scan({ startRow: bytes("\x7e\x00"), stopRow: bytes("\x82\x00") })).toEqual([
      rows.slice(126, 128),
      rows.slice(128, 130),
    ]);
    expect(await scan({ startRow: "@", stopRow: bytes("\x80\x00") })).toEqual([rows.slice(64, 128)]);
    expect(await scan({ startRow: "b", stopRow: "b" })).toEqual([]);
    expect(await scan({ stopRow: bytes("\x02"), columns: ["b"] })).toEqual([
      [{ key: rows[1].key, columns: { "b:\\xFF\\x00": bytes("odd") } }],
    ]);
    expect(await scan({ stopRow: bytes("\x01"), columns: ["a:é,x"] })).toEqual([
      [{ key: rows[0].key, columns: { "a:é,x": bytes("\x00\xff") } }],
    ]);
  });

  test("deletes rows, families and columns, whatever their names, in the order of the records", async () => {
    const keys = ["plain", "schema", "regions", "multiget", "a/b?c#d", "..", "st*", "x,y", "%41+ ", "\xff\xfe\x00"].map(
      bytes,
    );
    // These two read like the gateway's own resources once they are in Base64.
    keys.push(Buffer.from("regions", "base64url"), Buffer.from("multiget", "base64url"));
    const put = (key) => ({ key, columns: { "a:1": "1", "a:\\xFF,": "2", "b:3": "3" } });
    const save = (mutations) => saveTable(sc.parallelize(mutations, 1), hbase.url, "changes");
    const contents = () =>
      scanTable(sc, hbase.url, "changes")
        .map(({ key, columns }) => `${key}=${Object.values(columns)}`)
        .collect();
    await save([...keys, "star", "x"].map(put));
    await save([
      ...keys.map((key) => ({ key, delete: true })),
      { key: "star", delete: ["a:\\xFF,", "b"] },
      { key: "x", delete: ["a:1"] },
    ]);
    expect(await contents()).toEqual(["star=1", "x=2,3"]);
    await save([
      put("gone"),
      { key: "gone", delete: true },
      { key: "x", delete: true },
      { key: "x", columns: { "a:1": "old" } },
      { key: "x", columns: { "a:1": "new" } },
    ]);
    await save([{ key: "star", columns: { "a:1": "earlier" }, timestamp: 5 }]);
    expect(await contents()).toEqual(["star=1", "x=new"]);
  });

  test("refuses a binary delete if the gateway would misread it", async () => {
    const old = await startProxy(hbase.url, ({ headers }) => void delete headers.encoding);
    const deletion = sc.parallelize([{ key: bytes("\xff"), delete: true }]);
    await expect(saveTable(deletion, old.url, "changes")).rejects.toThrow("this gateway deletes only keys");
    expect(old.seen.filter(({ method }) => method === "DELETE")).toEqual([]);
  });

  test("closes its scanners when a task fails or stops early", async () => {
    let refuses = false;
    const proxy = await startProxy(hbase.url, (request) => (refuses && isScannerRead(request) ? 503 : undefined));
    const scan = scanTable(sc, proxy.url, "bytes", { batchSize: 2 });
    await scan.first();
    await expect(scan.foreach(() => JSON.parse("{"))).rejects.toThrow("JSON");
    refuses = true;
    await expect(scan.count()).rejects.toThrow("status 503");
    await vi.waitFor(
      () => {
        const opened = proxy.seen
          .filter(({ method }) => method === "POST")
          .map(({ location }) => new URL(location).pathname);
        const closed = proxy.seen.filter(({ method, status }) => method === "DELETE" && status === 200);
        expect(opened.length).toBeGreaterThanOrEqual(3);
        expect(closed.map(({ url }) => url).sort()).toEqual(opened.sort());
      },
      { timeout: 30_000 },
    );
  });

  test("is not fooled by a scanner that ends too soon", async () => {
    let reads = 0;
    let isFalse = (read: number) => read === 3;
    const proxy = await startProxy(hbase.url, (request) =>
      isScannerRead(request) && isFalse(++reads) ? 204 : undefined,
    );
    const scan = scanTable(sc, proxy.url, "bytes", { stopRow: "@", batchSize: 4 });
    expect(await scan.collect()).toEqual(rows.slice(0, 64));
    reads = 0;
    isFalse = (read) => read >= 3;
    await expect(scan.count()).rejects.toThrow("the scan broke off");
  });

  describe("with a second gateway, which is read-only", () => {
    let readOnly: string;
    beforeAll(async () => {
      readOnly = await hbase.startReadOnly();
    });

    test.each([false, true])("scans without a scanner (asked for: %s)", async (stateless) => {
      const scan = (options = {}) => scanTable(sc, readOnly, "bytes", { ...options, stateless }).collect();
      expect(await scan()).toEqual(rows);
      for (const [from, to] of [
        [0, 1],
        [0x20, 0x2b],
        [0x26, 0x82],
        [0xc3, 0xf0],
      ]) {
        expect(await scan({ startRow: rows[from].key, stopRow: rows[to].key })).toEqual(rows.slice(from, to));
      }
      expect(await scan({ startRow: "a\u0001", stopRow: "b" })).toEqual([]);
      for (const columns of [["b"], ["a:"], ["a:é,x"], ["b:\\xFF\\x00", "a:"], ["a:none"]]) {
        expect(await scan({ columns })).toEqual(await scanTable(sc, hbase.url, "bytes", { columns }).collect());
      }
      await expect(saveTable(sc.parallelize(rows), readOnly, "bytes")).rejects.toThrow("read-only");
    });

    test("a scan without a scanner takes a long reply in pieces, and notices when it is cut", async () => {
      const wide = Array.from({ length: 3000 }, (_, n) => ({
        key: bytes(`${1000 + n}`),
        columns: { "a:v": Buffer.alloc(n === 7 ? 300_000 : n % 90, n) },
      }));
      await saveTable(sc.parallelize(wide), hbase.url, "wide");
      expect(isDeepStrictEqual(await scanTable(sc, readOnly, "wide", { stateless: true }).collect(), wide)).toBe(true);
      const proxy = await startProxy(readOnly, ({ url }) => (url.includes("*") ? "cut" : undefined));
      await expect(scanTable(sc, proxy.url, "wide", { stateless: true, stopRow: "@" }).count()).rejects.toThrow(
        "Cannot scan",
      );
    });

    test("a load balancer's cookie keeps a scanner, and without one the scan goes on in the middle of a row", async () => {
      const scan = (url: string) => scanTable(sc, url, "bytes", { stopRow: "@", batchSize: 3 }).collect();
      // The driver's two requests take the first turns.
      const targets = [hbase.url, hbase.url, hbase.url, hbase.url, hbase.url, readOnly];
      for (const isSticky of [true, false]) {
        const { url, paths } = await startBalancer(targets, isSticky);
        expect(await scan(url)).toEqual(rows.slice(0, 64));
        expect(paths.some((path) => path.includes("*"))).toBe(!isSticky);
      }
    });
  });

  test("gives plain errors, without the password", async () => {
    const login = `Basic ${btoa("etl:s3cr@t")}`;
    const { url } = await startProxy(hbase.url, ({ headers }) => (headers.authorization === login ? undefined : 401));
    const guarded = url.replace("//", "//etl:s3cr%40t@");
    expect(await scanTable(sc, guarded, "bytes").count()).toBe(256);
    const dead = `http://127.0.0.1:${await freePortBlock()}`;
    for (const [gateway, table, message] of [
      [
        { url, user: "etl", password: "wr0ng-s3cr" },
        "bytes",
        `bytes at ${url}: the gateway did not accept the user and password`,
      ],
      [guarded, "missing", `missing at ${url}: there is no such table`],
      [{ url: dead, user: "etl", password: "s3cr@t" }, "bytes", `No answer from ${dead}`],
    ]) {
      for (const action of [
        () => scanTable(sc, gateway, table).count(),
        () => saveTable(sc.parallelize(rows), gateway, table),
      ]) {
        const error = await failureOf(action());
        expect(error).toMatchObject({ name: "SpindleError", message: expect.stringContaining(message) });
        expect(inspect(error, { depth: null, showHidden: true })).not.toMatch(/s3cr|Basic /);
      }
    }
    await expect(scanTable(sc, hbase.url, "bytes", { columns: ["c:x"] }).count()).rejects.toThrow(
      "no column family c, only a, b",
    );
    for (const [record, message] of [
      [{ key: 1, columns: { "a:x": "" } }, "key must be a string or a Buffer, but is 1"],
      [{ key: "k", columns: { "a:x": null } }, "a:x must be a string or a Buffer"],
      [{ key: "k", columns: { "c:x": "" } }, "no column family c"],
      [{ key: "k", columns: { a: "" } }, "family:qualifier"],
      [{ key: "", delete: true }, "empty key"],
      [{ key: "k", delete: [] }, "is neither"],
    ]) {
      await expect(saveTable(sc.parallelize([record], 1), hbase.url, "changes")).rejects.toThrow(message);
    }
  });
});

test("100,000 rows come back equal, though an executor is killed during the write", longTest, async () => {
  const sc = ownContext("local-cluster[2,1,512]");
  const [count, marker] = [100_000 * scale, join(tempFolder(), "died")];
  const rowOf = (n: number) => ({
    key: Buffer.from(new Uint32Array([n]).buffer),
    columns: { "a:n": Buffer.from(`${n}`), "b:bytes": Buffer.from([n, 0, 255]) },
  });
  const rows = sc.range(0, count, 1, 4).map((n) => {
    if (n === count * 0.4) dieOnce(marker);
    return rowOf(n);
  });
  expect(await saveTable(rows, hbase.url, "large")).toBe(count);
  expect(existsSync(marker)).toBe(true);
  const back = await scanTable(sc, hbase.url, "large").collect();
  back.sort((a, b) => a.key.readUInt32LE() - b.key.readUInt32LE());
  expect(back).toHaveLength(count);
  expect(back.findIndex((row, n) => !isDeepStrictEqual(row, rowOf(n)))).toBe(-1);
});

test("the example runs", async () => {
  const input = writeProgram(tempFolder(), "to be or not to be\nthat is the question\n", "text");
  const { stdout } = await succeeded(
    spindle(["submit", "examples/hbase-words.ts", input, hbase.url, "words", "a", "t"]),
  );
  expect(stdout).toBe("1\tthat\n1\tthe\n2\tto\n");
});
