import { SpindleError } from "../util/errors.js";
import { nearest } from "../util/nearest.js";
import type { Setting } from "./setting.js";
import { closuresSettings } from "./table/closures.js";
import { coreSettings } from "./table/core.js";
import { filesSettings } from "./table/files.js";
import { hadoopSettings } from "./table/hadoop.js";
import { networkSettings } from "./table/network.js";
import { schedulerSettings } from "./table/scheduler.js";
import { shuffleSettings } from "./table/shuffle.js";
import { uiSettings } from "./table/ui.js";
import { yarnSettings } from "./table/yarn.js";

/** Every setting that Spindle reads. */
export const settingsTable = {
  ...coreSettings,
  ...closuresSettings,
  ...schedulerSettings,
  ...shuffleSettings,
  ...networkSettings,
  ...filesSettings,
  ...hadoopSettings,
  ...yarnSettings,
  ...uiSettings,
};

/** The same settings, under the headings of their reference page. */
export const settingGroups: Record<string, Record<string, Setting<unknown>>> = {
  "Application and executors": { ...coreSettings, ...closuresSettings },
  Scheduling: schedulerSettings,
  "Shuffle and network": { ...shuffleSettings, ...networkSettings },
  Files: filesSettings,
  "Hadoop and Kerberos": hadoopSettings,
  YARN: yarnSettings,
  "Logs, web UI and history": uiSettings,
};

type Table = typeof settingsTable;
export type SettingName = keyof Table;
export type SettingValue<N extends SettingName> =
  NonNullable<ReturnType<Table[N]["parse"]>> | (Table[N]["fallback"] extends string ? never : undefined);

/** Families of settings whose names the user completes. */
const openPrefixes = ["spark.hadoop.", "spark.executorEnv.", "spark.yarn.appMasterEnv."];

/** A typed, read-only view of settings. `entries` is plain data, so it is what travels between processes. */
export class Settings {
  constructor(readonly entries: Readonly<Record<string, string>> = {}) {}

  get<N extends SettingName>(name: N): SettingValue<N> {
    const setting: Setting<unknown> = settingsTable[name];
    const text = this.entries[name] ?? setting.fallback;
    if (text === undefined) return undefined as SettingValue<N>;
    const value = setting.parse(text);
    if (value === undefined) throw new SpindleError(`${name} is "${text}", but must be ${setting.expects}.`);
    return value as SettingValue<N>;
  }

  isSet(name: SettingName): boolean {
    return this.entries[name] !== undefined;
  }

  /** The settings that start with `prefix`, with the prefix removed. */
  withPrefix(prefix: string): Record<string, string> {
    return Object.fromEntries(
      Object.entries(this.entries)
        .filter(([name]) => name.startsWith(prefix))
        .map(([name, value]) => [name.slice(prefix.length), value]),
    );
  }

  with(changes: Record<string, string>): Settings {
    return new Settings({ ...this.entries, ...changes });
  }

  /** Throws for a value that is not valid, and returns a warning for each name that Spindle does not know. */
  check(): string[] {
    const warnings: string[] = [];
    for (const name of Object.keys(this.entries)) {
      if (Object.hasOwn(settingsTable, name)) this.get(name as SettingName);
      else if (/^(spark|spindle)\./.test(name) && !openPrefixes.some((prefix) => name.startsWith(prefix))) {
        const meant = nearest(name, Object.keys(settingsTable));
        warnings.push(`${name} is not a Spindle setting and has no effect.${meant ? ` Did you mean ${meant}?` : ""}`);
      }
    }
    return warnings;
  }
}
