import { messageOf, SpindleError } from "../util/errors.js";
import { nearest } from "../util/nearest.js";
import type { Setting } from "./setting.js";
import { alwaysOn, sparkOnlySettings } from "./spark-only.js";
import { closuresSettings } from "./table/closures.js";
import { clusterSettings } from "./table/cluster.js";
import { coreSettings } from "./table/core.js";
import { filesSettings } from "./table/files.js";
import { hadoopSettings } from "./table/hadoop.js";
import { networkSettings } from "./table/network.js";
import { schedulerSettings } from "./table/scheduler.js";
import { shuffleSettings } from "./table/shuffle.js";
import { sqlSettings } from "./table/sql.js";
import { streamingSettings } from "./table/streaming.js";
import { uiSettings } from "./table/ui.js";

/** The settings that `Settings.get` reads by name alone. */
const commonSettings = {
  ...coreSettings,
  ...closuresSettings,
  ...schedulerSettings,
  ...shuffleSettings,
  ...networkSettings,
  ...filesSettings,
  ...hadoopSettings,
  ...clusterSettings,
  ...uiSettings,
  ...sqlSettings,
  ...streamingSettings,
};

export type SettingTable = Record<string, Setting<unknown>>;

/** Every setting that Spindle knows, with those of `declareSettings`. */
export const settingsTable: SettingTable = { ...commonSettings };

/** The same settings, under the headings of their reference page. */
export const settingGroups: Record<string, SettingTable> = {
  "Application and executors": { ...coreSettings, ...closuresSettings },
  Scheduling: schedulerSettings,
  "Shuffle and network": { ...shuffleSettings, ...networkSettings },
  Files: filesSettings,
  "Hadoop and Kerberos": hadoopSettings,
  "Any cluster": clusterSettings,
  "Logs, web UI and history": uiSettings,
  SQL: sqlSettings,
  Streaming: streamingSettings,
};

/** Families of settings whose names the user completes: each prefix, and what a member means. */
export const settingFamilies: Record<string, string> = {
  "spark.hadoop.": "Sets NAME as if it stood in Hadoop's site files.",
  "spark.executorEnv.": "An environment variable of executors.",
};

/** Settings that belong to one part of Spindle, which reads them with `Settings.read`. */
export interface SettingGroup {
  readonly title: string;
  readonly table: SettingTable;
  readonly families?: Readonly<Record<string, string>>;
}

/** Makes them known to `Settings.check`, the web UI and the reference page. */
export function declareSettings({ title, table, families }: SettingGroup): void {
  Object.assign(settingsTable, table);
  Object.assign(settingFamilies, families);
  settingGroups[title] = table;
}

type ValueOf<S extends Setting<unknown>> =
  NonNullable<ReturnType<S["parse"]>> | (S["fallback"] extends string ? never : undefined);

export type SettingName = keyof typeof commonSettings;
export type SettingValue<N extends SettingName> = ValueOf<(typeof commonSettings)[N]>;

/** A typed, read-only view of settings. `entries` is plain data, so it is what travels between processes. */
export class Settings {
  constructor(readonly entries: Readonly<Record<string, string>> = {}) {}

  get<N extends SettingName>(name: N): SettingValue<N> {
    return this.read(commonSettings, name);
  }

  read<T extends SettingTable, N extends keyof T & string>(table: T, name: N): ValueOf<T[N]> {
    const setting: Setting<unknown> = table[name];
    const text = this.entries[name] ?? setting.fallback;
    if (text === undefined) return undefined as ValueOf<T[N]>;
    const value = setting.parse(text);
    if (value === undefined) throw new SpindleError(`${name} is "${text}", but must be ${setting.expects}.`);
    return value as ValueOf<T[N]>;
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

  /**
   * Throws for a value that is not valid, and returns a warning for each name that Spindle does not know. A library
   * refuses its own settings when it is used, so that they cannot stop a program that does without it.
   */
  check(): string[] {
    const warnings: string[] = [];
    const prefixes = Object.keys(settingFamilies);
    for (const name of Object.keys(this.entries)) {
      if (Object.hasOwn(settingsTable, name)) {
        try {
          this.read(settingsTable, name);
        } catch (error) {
          if (!Object.hasOwn(sqlSettings, name) && !Object.hasOwn(streamingSettings, name)) throw error;
          warnings.push(messageOf(error));
        }
      } else if (Object.hasOwn(sparkOnlySettings, name)) {
        const { onlyWarns, advice } = sparkOnlySettings[name];
        if (!onlyWarns) this.checkSparkOnly(name);
        else if (!this.isHonoured(name)) warnings.push(`${name} has no effect on this application. ${advice}`);
      } else if (alwaysOn.includes(name)) continue;
      else if (/^(spark|spindle)\./.test(name) && !prefixes.some((prefix) => name.startsWith(prefix))) {
        const meant = nearest(name, Object.keys(settingsTable));
        warnings.push(`${name} is not a Spindle setting and has no effect.${meant ? ` Did you mean ${meant}?` : ""}`);
      }
    }
    return warnings;
  }

  private isHonoured(name: string): boolean {
    const { harmless, metBy } = sparkOnlySettings[name];
    const value = this.entries[name];
    if (value === undefined || harmless.test(value)) return true;
    return metBy !== undefined && this.read(settingsTable, metBy[0]) === metBy[1];
  }

  /** Throws if this one of `sparkOnlySettings` asks for what Spindle does not do. */
  checkSparkOnly(name: string): void {
    if (this.isHonoured(name)) return;
    const { advice } = sparkOnlySettings[name];
    throw new SpindleError(`Spindle cannot honour ${name}, and ignoring it would not be safe. ${advice}`);
  }
}
