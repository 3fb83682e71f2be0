import { settingsTable } from "../../core/internal.js";
import { SqlError } from "../types/errors.js";
import { offsetText } from "../types/zones.js";
import { evaluate } from "./constants.js";
import { sessionKey } from "./names.js";
import { type Handlers, rowsOf } from "./results.js";
import { defaultOf, isSqlSetting, redacted } from "./settings.js";

const zoneSetting = "spark.sql.session.timeZone";
const largestOffset = 18 * 3600;

export const settingCommands: Handlers<"set" | "reset" | "setTimeZone"> = {
  async set({ settings, names }, { key, value }) {
    const row = (name: string): string[] => [name, redacted(name, settings.get(name) ?? "<undefined>")];
    if (key === undefined) return rowsOf(["key", "value"], Object.keys(settings.current).sort().map(row));
    if (key === "-v") {
      const known = Object.keys(settingsTable).filter(isSqlSetting).sort();
      return rowsOf(
        ["key", "value", "meaning"],
        known.map((name) => [...row(name), settingsTable[name].doc]),
      );
    }
    if (value === undefined) return rowsOf(["key", "value"], [row(key)]);
    if (names.variables.has(sessionKey(key.split(".")) ?? "")) {
      throw new SqlError("UNSUPPORTED_FEATURE.SET_VARIABLE_USING_SET", `${key} is a variable. Use SET VARIABLE.`);
    }
    settings.set(key.replace(/^hivevar:/, ""), value);
    return rowsOf(["key", "value"], [[key, value]]);
  },

  async reset({ settings }, { key }) {
    settings.reset(key);
  },

  async setTimeZone(state, { zone }, action) {
    let name = defaultOf(zoneSetting) as string;
    if (zone !== "local") {
      const { value, type } = await evaluate(state, zone, action);
      const seconds = Number(value) / 1e6;
      if (
        type.kind !== "string" &&
        (type.kind !== "day-time" || !Number.isInteger(seconds) || Math.abs(seconds) > largestOffset)
      ) {
        throw new SqlError(
          "INVALID_INTERVAL_FORMAT.TIMEZONE_INTERVAL_OUT_OF_RANGE",
          "An offset is whole seconds, within 18 hours.",
        );
      }
      name = type.kind === "string" ? String(value) : seconds === 0 ? "Z" : offsetText(seconds);
    }
    state.settings.set(zoneSetting, name);
    return rowsOf(["key", "value"], [[zoneSetting, name]]);
  },
};
