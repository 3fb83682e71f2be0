import { SpindleError } from "../util/errors.js";
import { launchSettings } from "./launch.js";
import { flag, integer } from "./setting.js";

/**
 * An application's settings. It starts from what `spindle submit` was given, and what is set here beats that.
 *
 * @example
 * ```ts
 * new SparkConf().setAppName("etl").set("spark.executor.memory", "2g").get("spark.app.name"); // => "etl"
 * ```
 */
export class SparkConf {
  private readonly entries: Map<string, string>;

  constructor(loadDefaults = true) {
    this.entries = new Map(loadDefaults ? Object.entries(launchSettings()) : []);
  }

  /**
   * Sets one setting.
   *
   * @example
   * ```ts
   * new SparkConf().set("spark.executor.cores", 4).get("spark.executor.cores"); // => "4"
   * ```
   */
  set(name: string, value: string | number | boolean): this {
    if (value === undefined || value === null) throw new SpindleError(`The value for ${name} is ${value}.`);
    this.entries.set(name, String(value));
    return this;
  }

  /**
   * Sets several, from an object or from pairs.
   *
   * @example
   * ```ts
   * new SparkConf(false).setAll({ "my.flag": true }).getAll(); // => [["my.flag", "true"]]
   * ```
   */
  setAll(
    settings:
      | Readonly<Record<string, string | number | boolean>>
      | Iterable<readonly [string, string | number | boolean]>,
  ): this {
    for (const [name, value] of Symbol.iterator in settings ? settings : Object.entries(settings))
      this.set(name, value);
    return this;
  }

  /**
   * Sets a default that flags can override.
   *
   * @example
   * ```ts
   * new SparkConf().set("my.size", 1).setIfMissing("my.size", 2).get("my.size"); // => "1"
   * ```
   */
  setIfMissing(name: string, value: string | number | boolean): this {
    return this.entries.has(name) ? this : this.set(name, value);
  }

  /**
   * Sets `spark.master`.
   *
   * @example
   * ```ts
   * new SparkConf().setMaster("local[2]").get("spark.master"); // => "local[2]"
   * ```
   */
  setMaster(master: string): this {
    return this.set("spark.master", master);
  }

  /**
   * Sets `spark.app.name`.
   *
   * @example
   * ```ts
   * new SparkConf().setAppName("etl").contains("spark.app.name"); // => true
   * ```
   */
  setAppName(name: string): this {
    return this.set("spark.app.name", name);
  }

  /**
   * Sets an environment variable for executors.
   *
   * @example
   * ```ts
   * new SparkConf().setExecutorEnv("TZ", "UTC").get("spark.executorEnv.TZ"); // => "UTC"
   * ```
   */
  setExecutorEnv(variable: string, value: string): this {
    return this.set(`spark.executorEnv.${variable}`, value);
  }

  /**
   * Unsets a setting.
   *
   * @example
   * ```ts
   * new SparkConf().set("my.size", 1).remove("my.size").contains("my.size"); // => false
   * ```
   */
  remove(name: string): this {
    this.entries.delete(name);
    return this;
  }

  /**
   * A setting's text. Without a `fallback`, one that is not set is an error.
   *
   * @example
   * ```ts
   * new SparkConf().get("my.size", "10"); // => "10"
   * ```
   */
  get(name: string, fallback?: string): string {
    const value = this.entries.get(name) ?? fallback;
    if (value === undefined) throw new SpindleError(`${name} is not set. Set it, or give get() a fallback.`);
    return value;
  }

  /**
   * A setting's text, or undefined.
   *
   * @example
   * ```ts
   * new SparkConf().getOption("my.size"); // => undefined
   * ```
   */
  getOption(name: string): string | undefined {
    return this.entries.get(name);
  }

  /**
   * A setting as a whole number.
   *
   * @example
   * ```ts
   * new SparkConf().set("my.size", "3").getInt("my.size", 10); // => 3
   * ```
   */
  getInt(name: string, fallback: number): number {
    return this.parsed(name, integer(Number.MIN_SAFE_INTEGER)(undefined, "").parse, "a whole number") ?? fallback;
  }

  /**
   * A setting as true or false.
   *
   * @example
   * ```ts
   * new SparkConf().getBoolean("my.flag", false); // => false
   * ```
   */
  getBoolean(name: string, fallback: boolean): boolean {
    return this.parsed(name, flag(undefined, "").parse, "true or false") ?? fallback;
  }

  /**
   * Every setting, as pairs.
   *
   * @example
   * ```ts
   * new SparkConf(false).setAppName("etl").getAll(); // => [["spark.app.name", "etl"]]
   * ```
   */
  getAll(): [string, string][] {
    return [...this.entries];
  }

  /**
   * Whether a setting is set.
   *
   * @example
   * ```ts
   * new SparkConf().contains("my.size"); // => false
   * ```
   */
  contains(name: string): boolean {
    return this.entries.has(name);
  }

  /**
   * An independent copy.
   *
   * @example
   * ```ts
   * const first = new SparkConf().setAppName("first");
   * first.clone().setAppName("second");
   * first.get("spark.app.name"); // => "first"
   * ```
   */
  clone(): SparkConf {
    return new SparkConf(false).setAll(this.entries);
  }

  private parsed<T>(name: string, parse: (text: string) => T | undefined, expects: string): T | undefined {
    const text = this.entries.get(name);
    const value = text === undefined ? undefined : parse(text);
    if (text !== undefined && value === undefined)
      throw new SpindleError(`${name} is "${text}", but must be ${expects}.`);
    return value;
  }
}
