import { createHash, createSecretKey } from "node:crypto";
import { EventEmitter } from "node:events";
import { Server } from "node:net";
import * as path from "node:path";
import { promisify } from "node:util";
import { setFlagsFromString } from "node:v8";
import { runInNewContext, runInThisContext } from "node:vm";
import { gzip, gzipSync } from "node:zlib";
import { parse } from "acorn";
import fc from "fast-check";
import { XMLParser } from "fast-xml-parser";
import pino from "pino";
import { describe, expect, test, vi } from "vitest";
import {
  afterRevive,
  capture,
  captureAs,
  refuseCapture,
  revive,
  shipByName,
} from "../../../../src/base/closures/index.js";
import { log } from "../../../../src/base/util/log.js";

const label = "map at etl.ts:12";
const ship = (value, options = {}) => revive(capture(value, { label, ...options }));
const warn = vi.spyOn(log, "warn").mockImplementation(() => {});

describe("data", () => {
  test("any value arrives equal", () => {
    const all = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
    const more = { withNullPrototype: true, withSparseArray: true, withBoxedValues: true, withUnicodeString: true };
    fc.assert(
      fc.property(fc.anything({ ...all, ...more }), (value) => {
        expect(ship(() => value)()).toEqual(value);
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  test("edge values keep their exact form", () => {
    const values = [
      -0,
      Number.NaN,
      2 ** 29,
      -(2 ** 29),
      2 ** 31,
      "\ud800",
      Buffer.from("pooled"),
      /a/giu,
      Symbol.iterator,
    ];
    expect(ship(values)).toStrictEqual(values);
    const hostile = ship(JSON.parse('{"__proto__": {"a": 1}}'));
    expect([Object.keys(hostile), hostile.a]).toEqual([["__proto__"], undefined]);
    expect(ship("ab".match(/(?<x>b)/)).groups.x).toBe("b");
    expect(ship([Object.freeze([1]), Object.freeze({ a: 1 })]).map(Object.isFrozen)).toEqual([true, true]);
    expect(ship(runInNewContext("({ list: [1], map: new Map([[1, 2]]) })")).map.get(1)).toBe(2);
  });

  test("cycles and shared objects keep their shape", () => {
    const bytes = new Uint8Array(8);
    const node = { views: [bytes, new Uint32Array(bytes.buffer)], map: new Map() };
    node.map.set(node, () => node);
    const copy = ship(node);
    expect(copy.map.get(copy)()).toBe(copy);
    expect(copy.views[0].buffer).toBe(copy.views[1].buffer);
  });

  test("each revival is a copy of its own, made of the values at capture", () => {
    const state = { list: [1], bytes: new Uint8Array(1) };
    const captured = capture(() => [state.list.push(0), ++state.bytes[0]], { label });
    state.list.push(2);
    expect([revive(captured)(), revive(captured)()]).toEqual([
      [2, 1],
      [2, 1],
    ]);
  });

  test("long chains and large collections do not overflow the stack", () => {
    let chain = null;
    for (let n = 0; n < 20_000; n++) chain = { next: chain };
    const table = new Map(Array.from({ length: 150_000 }, (_, n) => [n, -n]));
    const copy = ship({ chain, table });
    let length = 0;
    for (let link = copy.chain; link; link = link.next) length++;
    expect([length, copy.table.size, copy.table.get(7)]).toEqual([20_000, 150_000, -7]);
  });

  test.each(["en-US", "de", "ja", "zh", "fi", "ar"])("date formats of %s keep their exact pattern", (locale) => {
    const formats = [
      {},
      { timeZone: "Asia/Tokyo", hour: "numeric", month: "long" },
      { weekday: "short", year: "numeric", month: "short", day: "numeric" },
      { hour: "2-digit", minute: "2-digit", hour12: false },
      { dateStyle: "full", timeStyle: "short" },
    ].map((options) => new Intl.DateTimeFormat(locale, options));
    const shown = (format) => [format.format(0), format.format(1.7e12)];
    expect(ship(formats).map(shown)).toEqual(formats.map(shown));
  });

  test("common built-ins work", () => {
    const copy = ship({
      url: new URL("https://example.com/a?b=1"),
      query: new URLSearchParams("a=1"),
      error: Object.assign(new TypeError("no", { cause: 1 }), { code: "X" }),
      money: new Intl.NumberFormat("en-US", { style: "currency", currency: "USD" }),
      collator: new Intl.Collator("en", { numeric: true }),
      decoder: new TextDecoder("utf-16le"),
      key: createSecretKey(Buffer.from("k")),
      emitter: new EventEmitter(),
      defaults: new Proxy({}, { get: () => 7 }),
      log: console.log,
    });
    expect(copy.url.searchParams.get("b")).toBe("1");
    expect(copy.query.get("a")).toBe("1");
    expect([copy.error instanceof TypeError, copy.error.message, copy.error.cause, copy.error.code]).toEqual([
      true,
      "no",
      1,
      "X",
    ]);
    expect([copy.money.format(2), copy.collator.compare("10", "9")]).toEqual(["$2.00", 1]);
    expect(copy.decoder.decode(Uint8Array.of(97, 0))).toBe("a");
    expect(copy.key.export().toString()).toBe("k");
    expect([copy.emitter.emit("x"), copy.defaults.anything, typeof copy.log]).toEqual([false, 7, "function"]);
  });
});

describe("functions", () => {
  test("helpers travel by value, and modules by reference", async () => {
    const even = (n) => n === 0 || odd(n - 1);
    const odd = (n) => n !== 0 && even(n - 1);
    const compress = promisify(gzip);
    const [isEven, joined, zipped, ...references] = ship(() => [
      even(4),
      path.join("a", "b"),
      compress("a"),
      gzipSync,
      parse,
      XMLParser,
    ])();
    expect([isEven, joined, await zipped]).toEqual([true, "a/b", gzipSync("a")]);
    expect(references).toEqual([gzipSync, parse, XMLParser]);
    expect(ship([Math.max, Number, parseInt])).toEqual([Math.max, Number, parseInt]);
  });

  test("the functions and constructors of another realm travel", () => {
    const [twice, Box] = ship(runInNewContext("[function twice(n) { return n * 2; }, function Box() { this.n = 1; }]"));
    expect([twice(2), new Box().n]).toEqual([4, 1]);
  });

  test("only the variables that are named travel", () => {
    const server = new Server();
    const keep = () => server;
    const shadowing = [
      (server) => server,
      ({ a: [server] = [1] } = {}) => server,
      () => ({ server: 1 }).server,
      () => {
        for (const server of [1]) return server;
      },
      () => {
        try {
          throw 1;
        } catch (server) {
          return server;
        }
      },
    ];
    expect(ship(shadowing).map((fn, index) => (index === 0 ? fn(1) : fn()))).toEqual([1, 1, 1, 1, 1]);
    expect(() => ship(keep)).toThrow("captures server");
  });

  test("functions share a variable exactly when they do on the driver", () => {
    const counter = () => {
      let count = 0;
      return { add: () => ++count, reset: () => ([count] = [0]), read: () => ({ count }).count };
    };
    const [a, b] = ship([counter(), counter()]);
    for (const each of [a, a, b]) each.add();
    expect([a.read(), b.read()]).toEqual([2, 1]);
    a.reset();
    expect([a.read(), b.read()]).toEqual([0, 1]);
    const perRound = [];
    for (let round = 0; round < 3; round++) perRound.push(() => round);
    expect(ship(perRound).map((fn) => fn())).toEqual([0, 1, 2]);
  });

  test("methods, accessors, generators and bound functions work", async () => {
    const key = "computed";
    const base = { greet: () => "base" };
    const object = {
      __proto__: base,
      size: 2,
      get double() {
        return this.size * 2;
      },
      greet() {
        return `${super.greet()}!`;
      },
      *[key]() {
        yield this.size;
      },
      async function(a, b) {
        return this.size + a + b;
      },
    };
    const copy = ship({
      object,
      bound: object.function.bind(object, 10),
      tagged: Object.assign(() => 1, { tag: "t" }),
    });
    copy.object.size = 3;
    expect([copy.object.double, copy.object.greet(), [...copy.object.computed()]]).toEqual([6, "base!", [3]]);
    expect([await copy.bound(100), copy.tagged.tag]).toEqual([113, "t"]);
  });

  test("the program's own globals travel, and sloppy code stays sloppy", () => {
    const fn = runInThisContext(
      "var shippedGlobal = 5; (function () { with ({ a: 010 }) return [shippedGlobal, a, typeof this]; })",
    );
    const copy = ship(fn);
    globalThis.shippedGlobal = 6;
    expect(copy()).toEqual([5, 8, "object"]);
  });

  test("an assignment to a captured variable is warned of once, but lazy set-up is not", () => {
    warn.mockClear();
    let total = 0;
    let client: object | undefined;
    const add = (n) => (total += n);
    ship([add, () => (client ??= {})]);
    ship(add);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/^map at etl.ts:12 assigns to .*"total".*accumulator/)]]);
  });

  test("changes inside a captured object are warned of, but caches and accumulators are not", () => {
    const [stats, rows, counts, cache, seen] = [{ lines: { bad: 0 } }, [], {}, new Map(), new Set()];
    const [client, totals] = [
      { set() {} },
      {
        all: new (class {
          add() {}
        })(),
      },
    ];
    const warnedOf = (method, fn) => {
      warn.mockClear();
      capture(fn, { label: `${method} at etl.ts:12` });
      return warn.mock.calls.map(([text]) => /changes the captured variable "(\w+)"/.exec(text)[1]);
    };
    expect(warnedOf("map", (x) => [stats.lines.bad++, cache.get(x) ?? cache.set(x, 1)])).toEqual(["stats"]);
    const gather = (x) => {
      counts[x] = rows.push(x);
      return [seen.add(x), client.set(x), totals.all.add(x), cache.get(x)];
    };
    expect(warnedOf("foreach", gather).sort()).toEqual(["counts", "rows", "seen"]);
  });

  test("reading the program's arguments in a task is warned of", () => {
    warn.mockClear();
    ship([() => process.argv[2], () => process.pid]);
    expect(warn.mock.calls).toEqual([[expect.stringContaining("map at etl.ts:12 reads process.argv")]]);
  });

  test("the driver does not keep what was captured", async () => {
    setFlagsFromString("--expose-gc");
    const collect = runInNewContext("gc");
    const reference = (() => {
      const data = { rows: [1] };
      class Holder {
        static data = data;
        size = 1;
      }
      capture(() => [data, Holder], { label });
      return new WeakRef(data);
    })();
    await vi.waitFor(async () => {
      await new Promise(setImmediate);
      collect();
      expect(reference.deref()).toBeUndefined();
    }, 20_000);
  });
});

describe("refusals", () => {
  class Secret {
    #pin = 1;
    pin() {
      return this.#pin;
    }
    reader() {
      return function (this: Secret) {
        return this.#pin;
      };
    }
  }
  class Counted {
    static #made = 0;
    id = Counted.#made++;
  }
  const hidden = new WeakMap();
  class Lowered {
    constructor() {
      hidden.set(this, 1);
    }
  }

  test.each([
    [new Server(), "a Server, which cannot be sent"],
    [createHash("md5"), "a Hash, which cannot be sent"],
    [Promise.resolve(), "a Promise, which cannot be sent to a task. Await it"],
    [new WeakMap(), "a WeakMap"],
    [[1].values(), "an Array Iterator"],
    [(function* () {})(), "a Generator"],
    [new AbortController().signal, "an AbortSignal"],
    [new SharedArrayBuffer(1), "a SharedArrayBuffer"],
    [new Secret(), "a Secret, whose private member #pin"],
    [new (class Heir extends Secret {})(), "a Heir, whose private member #pin"],
    [new Secret().reader(), "a function that uses the private member #pin"],
    [Counted, "the class Counted, whose private static field #made"],
    [new Lowered(), "a Lowered, whose private state in hidden"],
  ])("case %# is refused by name", (socket, reason) => {
    const db = { pool: { socket } };
    expect(() => ship({ fn: () => db })).toThrow(`map at etl.ts:12 captures db.pool.socket, ${reason}`);
  });

  test("the path goes through helpers, arrays and maps", () => {
    const pools = new Map([["main", [{ "the socket": new Server() }]]]);
    const save = () => pools;
    expect(() => ship(() => save())).toThrow('captures pools.get("main")[0]["the socket"] (through save), a Server');
  });

  test("the message says what the user can change", () => {
    const job = { rate: 2, server: new Server() };
    expect(() => ship(() => job.rate)).toThrow("All of `job` travels: if the task needs only a part, copy that");
    const logger = pino();
    expect(() => ship(() => logger)).toThrow(
      /captures logger, an object of the package pino.*top level.*Create it inside the task/,
    );
  });

  test("a class with private fields can still be used inside the task", () => {
    expect(ship(() => new Secret().pin())()).toBe(1);
  });
});

describe("hooks", () => {
  test("replace, captureAs and afterRevive substitute objects, and refuseCapture refuses them", () => {
    class Ticket {
      constructor(readonly ids) {}
      [afterRevive]() {
        return `handle ${this.ids}`;
      }
    }
    class Handle {
      [captureAs]() {
        return new Ticket([1, 2]);
      }
    }
    class Context {
      get [refuseCapture]() {
        return "It stays here.";
      }
    }
    shipByName("test", { Ticket });
    const [handle, context] = [new Handle(), new Context()];
    expect(ship(() => new Set([handle]))()).toEqual(new Set(["handle 1,2"]));
    expect(ship(Ticket)).toBe(Ticket);
    expect(() => ship(() => context)).toThrow("captures context, a Context. It stays here.");
    expect(ship(() => context, { replace: (object) => (object === context ? 1 : object) })()).toBe(1);
  });
});
