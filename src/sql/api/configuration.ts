import { checkFunction } from "../../core/internal.js";
import { withEntry } from "../commands/names.js";
import type { SessionState } from "../commands/session-state.js";
import type { SessionSettings } from "../commands/settings.js";
import { SqlError } from "../types/errors.js";
import { applicable, type UdfOptions, type UserDefinedFunction, udf } from "./expressions.js";
import type { TypeOrText } from "./schemas.js";

/** A session's settings, from `spark.conf`. A query takes them as they are when its action is called. */
export class RuntimeConfig {
  /** @internal */
  constructor(private readonly settings: SessionSettings) {}

  /** A `spark.sql.*` setting that would change results, and that Spindle does not have, is an error. */
  set(name: string, value: string | number | boolean): void {
    if (value === undefined || value === null)
      throw new SqlError("INVALID_CONF_VALUE.TYPE_MISMATCH", `The value for ${name} is ${value}.`);
    this.settings.set(name, String(value));
  }

  /** A setting's text. Without a default or a `fallback`, one that is not set is an error. */
  get(name: string, fallback?: string): string {
    const value = (Object.hasOwn(this.settings.current, name) ? undefined : fallback) ?? this.settings.get(name);
    if (value === undefined)
      throw new SqlError("SQL_CONF_NOT_FOUND", `${name} is not set. Set it, or give get() a fallback.`);
    return value;
  }

  /** A setting's text, or undefined. */
  getOption(name: string): string | undefined {
    return this.settings.get(name);
  }

  /** The settings that have been set. */
  getAll(): Record<string, string> {
    return { ...this.settings.current };
  }

  /** Goes back to the value that the session began with. */
  unset(name: string): void {
    this.settings.reset(name);
  }

  /** Whether `set` can change this setting of Spindle's. */
  isModifiable(name: string): boolean {
    return this.settings.isModifiable(name);
  }
}

/** Names JavaScript functions for SQL text, from `spark.udf`. */
export class UdfRegistration {
  /** @internal */
  constructor(private readonly state: SessionState) {}

  /**
   * Takes what `udf` takes, or what it gives.
   *
   * @example
   * ```ts
   * spark.udf.register("shout", (text: string) => `${text}!`, "string");
   * await spark.sql("select shout('hi') said").first(); // => { said: "hi!" }
   * ```
   */
  register(
    name: string,
    fn: UserDefinedFunction | ((...args: never[]) => unknown),
    returns?: TypeOrText,
    options?: UdfOptions,
  ): UserDefinedFunction {
    const { definition } = "definition" in checkFunction(fn) ? (fn as UserDefinedFunction) : udf(fn, returns, options);
    const named = { ...definition, name };
    this.state.changeNames({ functions: withEntry(this.state.names.functions, name.toLowerCase(), named) });
    return applicable(named);
  }
}
