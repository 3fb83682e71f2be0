import { readFile } from "node:fs/promises";
import { Socket } from "node:net";
import { describe, expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";

const sc = sharedContext("local[1]");
const inTask = (fn) => sc.parallelize([0], 1).map(fn).first();
const causeOf = (fn) => inTask(fn).catch((error) => error.cause);

describe("a class", () => {
  test("arrives with its present statics, and its definition does not run again", async () => {
    const calls = [];
    const tag = Symbol("tag");
    const mixin = (base) =>
      class extends base {
        mixed() {
          return "mixed";
        }
      };
    class Row extends mixin(Object) {
      static made = calls.push("field");
      static {
        Row.made += 10;
      }
      static [`dyn${"amic"}`]() {
        return Row.made;
      }
      [tag]() {
        return "tagged";
      }
      *[Symbol.iterator]() {
        yield 1;
      }
      patched() {
        return "before";
      }
    }
    Row.made += 100;
    Row.prototype.patched = () => "after";
    const row = new Row();
    const seen = await inTask(() => [Row.dynamic(), calls.length, row.mixed(), row[tag](), [...row], row.patched()]);
    expect(seen).toEqual([111, 1, "mixed", "tagged", [1], "after"]);
  });

  test("of cached records has the values of each action, though no closure names it", async () => {
    let rate = 1;
    class Price {
      static currency = "EUR";
      amount = 2;
      show() {
        return `${this.amount * rate} ${Price.currency}`;
      }
    }
    const shown = sc
      .parallelize([new Price()], 1)
      .cache()
      .map((price) => price.show());
    expect(await shown.first()).toBe("2 EUR");
    rate = 3;
    Price.currency = "USD";
    expect(await shown.first()).toBe("6 USD");
  });

  test("starts afresh in each task", async () => {
    class Tally {
      static seen = [];
      size = Tally.seen.push(1);
    }
    const sizes = sc.range(0, 3, 1, 3).map(() => new Tally().size);
    expect(await sizes.collect()).toEqual([1, 1, 1]);
    expect(Tally.seen).toEqual([]);
  });

  test("is not set back by an older broadcast", async () => {
    class Config {
      static level = 1;
      level() {
        return Config.level;
      }
    }
    const shared = sc.broadcast(new Config());
    await inTask(() => 0);
    Config.level = 2;
    expect(await inTask(() => [shared.value.level(), shared.value instanceof Config])).toEqual([2, true]);
  });

  test("may be a constructor function, or extend a built-in", async () => {
    function Point(x) {
      this.x = x;
    }
    Point.prototype.double = function () {
      return this.x * 2;
    };
    class Counts extends Map {
      total() {
        return [...this.values()].reduce((a, b) => a + b);
      }
    }
    const counts = new Counts([["a", 2]]);
    const [point, isPoint, returned, total] = await sc
      .parallelize([new Point(4)], 1)
      .repartition(1)
      .map((record) => [new Point(record.double()), record instanceof Point, counts, counts.total()])
      .first();
    expect([point instanceof Point, point.x, isPoint, returned instanceof Counts, total]).toEqual([
      true,
      8,
      true,
      true,
      2,
    ]);
  });

  test("may be defined inside a task, and be a key there", async () => {
    class Base {
      kind() {
        return "base";
      }
    }
    const keys = sc.range(0, 2, 1, 2).map(() => {
      class Key extends Base {
        id = 7;
        show() {
          return `${this.kind()} ${this.id}`;
        }
      }
      return [new Key(), 1];
    });
    const rows = await keys.reduceByKey((a, b) => a + b, 1).collect();
    expect(rows.map(([key, count]) => [key.show(), key instanceof Base, count])).toEqual([["base 7", true, 2]]);
  });

  test("with private fields or native state is refused as a record", async () => {
    class Account {
      #balance = 1;
      balance() {
        return this.#balance;
      }
    }
    await expect(inTask(() => new Account())).rejects.toThrow("an Account, whose private member #balance");
    await expect(inTask(() => new Socket())).rejects.toThrow("A record holds a Socket");
    await expect(async () => sc.parallelize([new Account()]).count()).rejects.toThrow("#balance");
  });
});

describe("a task's error", () => {
  test("keeps what can travel, and names what cannot", async () => {
    const cause = await causeOf(() => {
      throw Object.assign(new AggregateError([new TypeError("inner")], "outer"), { status: 503, socket: new Socket() });
    });
    expect(cause).toBeInstanceOf(AggregateError);
    expect([cause.status, cause.socket, cause.errors[0].message]).toEqual([503, "[Socket]", "inner"]);
    expect(cause.errors[0].stack).toMatch(/closure-classes\.test\.ts:\d+/);
  });

  test("has a stack that ends with the user's functions", async () => {
    const parse = (text) => JSON.parse(text);
    const { stack } = await causeOf(() => [parse("{")]);
    expect(stack).toMatch(/JSON\.parse.*(\n.*closure-classes\.test\.ts:\d+:\d+\)?){2}$/);
  });

  test("may be Node's own, have private fields, or be no Error at all", async () => {
    const missing = sc.range(0, 1).mapAsync(() => readFile("/no/such/file"));
    expect(await missing.count().catch((error) => error.cause.code)).toBe("ENOENT");
    const misused = await causeOf(() => Buffer.alloc("x"));
    expect([misused instanceof TypeError, misused.code]).toEqual([true, "ERR_INVALID_ARG_TYPE"]);
    const sealed = await causeOf(() => {
      throw new (class extends Error {
        #code = 1;
        override name = `Sealed${this.#code}`;
      })("shut");
    });
    expect([sealed.name, sealed.message]).toEqual(["Sealed1", "shut"]);
    expect(
      await causeOf(() => {
        throw { reason: 1 };
      }),
    ).toEqual({ reason: 1 });
  });
});
