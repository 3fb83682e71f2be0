import { callSite } from "../../base/closures/index.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import { AccumulatorV2 } from "../../engine/shared/accumulator.js";
import type { Broadcast } from "../../engine/shared/broadcast.js";
import {
  CollectionAccumulator,
  DoubleAccumulator,
  LongAccumulator,
} from "../../engine/shared/built-in-accumulators.js";
import { sessionOf } from "../rdd/internals.js";

function add(context: object, path: string, isArchive: boolean, recursive: boolean): Promise<void> {
  const { driver } = sessionOf(context);
  driver.checkNotStopped();
  return driver.whileBusy(driver.files.add(path, { isArchive, recursive }));
}

/** Methods that share values and files between the driver and tasks. */
export class SharedState {
  /**
   * Shares a read-only value, as it is now. Each executor fetches it once; a captured variable travels with every
   * stage, and each task unpacks its own copy.
   *
   * @example
   * ```ts
   * const stopWords = sc.broadcast(new Set(["the"]));
   * await sc.parallelize(["the", "end"]).filter((word) => !stopWords.value.has(word)).collect(); // => ["end"]
   * ```
   */
  broadcast<T>(value: T): Broadcast<T> {
    const { driver } = sessionOf(this);
    driver.checkNotStopped();
    return driver.variables.broadcast(value, callSite().label);
  }

  /**
   * Lets tasks add to an accumulator of your own, and returns it. One with a name is shown in the web UI.
   *
   * @example
   * ```ts
   * sc.register(new LongAccumulator(), "rows").name; // => "rows"
   * ```
   */
  register<A extends AccumulatorV2<never, unknown>>(accumulator: A, name?: string): A {
    if (!(accumulator instanceof AccumulatorV2)) {
      throw new SpindleError(
        `register takes an instance of a subclass of AccumulatorV2, not ${showValue(accumulator)}.`,
      );
    }
    sessionOf(this).driver.variables.register(accumulator, name);
    return accumulator;
  }

  /**
   * A counter that tasks add whole numbers to.
   *
   * @example
   * ```ts
   * const seen = sc.longAccumulator("seen");
   * await sc.range(0, 5).foreach(() => seen.add(1));
   * seen.value; // => 5
   * ```
   */
  longAccumulator(name?: string): LongAccumulator {
    return this.register(new LongAccumulator(), name);
  }

  /**
   * A sum that tasks add any numbers to.
   *
   * @example
   * ```ts
   * const total = sc.doubleAccumulator();
   * await sc.range(0, 4).foreach((n) => total.add(n / 2));
   * total.value; // => 3
   * ```
   */
  doubleAccumulator(name?: string): DoubleAccumulator {
    return this.register(new DoubleAccumulator(), name);
  }

  /**
   * A list that tasks add values to.
   *
   * @example
   * ```ts
   * const odd = sc.collectionAccumulator<number>();
   * await sc.range(0, 3).foreach((n) => n % 2 === 1 && odd.add(n));
   * odd.value; // => [1]
   * ```
   */
  collectionAccumulator<T>(name?: string): CollectionAccumulator<T> {
    return this.register(new CollectionAccumulator<T>(), name);
  }

  /**
   * Places a file, or with `recursive` a folder, on every executor, where `SparkFiles.get` finds it by name. A path
   * without a scheme is local, and `path#name` gives it another name. Later actions wait for it by themselves.
   *
   * @example
   * ```ts
   * import { readFileSync, writeFileSync } from "node:fs";
   * writeFileSync("rates.json", "[1.5]");
   * await sc.addFile("rates.json");
   * await sc.range(1).map(() => JSON.parse(readFileSync(SparkFiles.get("rates.json"), "utf8"))).first(); // => [1.5]
   * ```
   */
  addFile(path: string, recursive = false): Promise<void> {
    return add(this, path, false, recursive);
  }

  /**
   * Like `addFile` for a .zip, .jar, .tar, .tar.gz or .tgz file, which is unpacked into a folder of that name.
   *
   * @example
   * ```ts
   * import { execSync } from "node:child_process";
   * import { readdirSync } from "node:fs";
   * execSync("echo hello > note.txt && tar czf notes.tgz note.txt");
   * await sc.addArchive("notes.tgz#notes");
   * await sc.range(1).flatMap(() => readdirSync(SparkFiles.get("notes"))).collect(); // => ["note.txt"]
   * ```
   */
  addArchive(path: string): Promise<void> {
    return add(this, path, true, false);
  }

  /**
   * The paths given to `addFile` and `spark.files`.
   *
   * @example
   * ```ts
   * sc.listFiles().includes("/never/added"); // => false
   * ```
   */
  listFiles(): string[] {
    return sessionOf(this).driver.files.sources(false);
  }

  /**
   * The paths given to `addArchive` and `spark.archives`.
   *
   * @example
   * ```ts
   * sc.listArchives().includes("/never/added.zip"); // => false
   * ```
   */
  listArchives(): string[] {
    return sessionOf(this).driver.files.sources(true);
  }

  /** The paths in `spark.files`. */
  get files(): string[] {
    return sessionOf(this).driver.settings.get("spark.files");
  }

  /** The paths in `spark.archives`. */
  get archives(): string[] {
    return sessionOf(this).driver.settings.get("spark.archives");
  }
}
