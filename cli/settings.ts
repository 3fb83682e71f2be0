import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Option } from "commander";
import { confFolder } from "../src/base/conf/launch.js";
import { applyLogSettings } from "../src/base/conf/logging.js";
import { Settings, settingsTable } from "../src/base/conf/settings.js";
import { codeOf, messageOf, SpindleError } from "../src/base/util/errors.js";
import { log } from "../src/base/util/log.js";
import { nearest } from "../src/base/util/nearest.js";
import { Redactor } from "../src/monitoring/events/redactor.js";
import { checkFlagFits, type SettingOptions, settingFlags } from "./flags.js";
import { parseProperties } from "./properties.js";

function defaultsFile(): string | undefined {
  const file = join(confFolder(), "spark-defaults.conf");
  return existsSync(file) ? file : undefined;
}

function readProperties(file: string): Record<string, string> {
  try {
    return parseProperties(readFileSync(file, "utf8"));
  } catch (error) {
    const cause = codeOf(error) === "ENOENT" ? "it does not exist" : messageOf(error);
    throw new SpindleError(`Cannot read the settings in ${file}: ${cause}.`);
  }
}

function parsePair(pair: string): [string, string] {
  const cut = pair.indexOf("=");
  if (cut < 1) throw new SpindleError(`--conf takes NAME=VALUE, not "${pair}".`);
  return [pair.slice(0, cut).trim(), pair.slice(cut + 1)];
}

function show(settings: Settings, file: string | undefined): void {
  const redactor = new Redactor(settings.get("spark.redaction.regex"), settings.entries);
  const lines = Object.entries(redactor.settings(settings.entries))
    .map(([name, value]) => `  ${name}=${value}\n`)
    .sort();
  process.stderr.write(`Settings, from the flags${file ? ` and ${file}` : ""}:\n${lines.join("")}`);
}

const leastMemoryBytes = 16 * 2 ** 20;

/** Slips of the hand that give valid settings. */
function checkSlips(settings: Settings): void {
  for (const name of ["spark.executor.memory", "spark.driver.memory"] as const) {
    const given = settings.entries[name]?.trim();
    if (given === undefined || (settings.get(name) as number) >= leastMemoryBytes) continue;
    const advice = /^[\d.]+$/.test(given)
      ? `A number alone is in megabytes: did you mean ${given}g?`
      : "Give at least 16m.";
    throw new SpindleError(`${name} is "${given}", which is too little to start Node. ${advice}`);
  }
  for (const name of Object.keys(settings.entries)) {
    if (/^(spark|spindle)\./.test(name)) continue;
    const meant = nearest(name, Object.keys(settingsTable));
    if (meant) log.warn(`${name} is not a Spindle setting and has no effect. Did you mean ${meant}?`);
  }
}

/** Flags beat `--conf`, which beats the properties file. Throws for a value that is not valid. */
export function gatherSettings(options: SettingOptions): Settings {
  const file = options.propertiesFile ?? defaultsFile();
  const entries: Record<string, string> = {
    ...(file === undefined ? {} : readProperties(file)),
    ...(options.verbose ? { "spark.log.level": "info" } : {}),
    ...Object.fromEntries((options.conf ?? []).map(parsePair)),
  };
  const flagValue = (flags: string): string | true | undefined =>
    (options as Record<string, string | true | undefined>)[new Option(flags).attributeName()];
  const givenFlags = settingFlags.filter(([flags]) => flagValue(flags) !== undefined);
  for (const [flags, setting] of givenFlags) entries[setting] = String(flagValue(flags));
  const settings = new Settings(entries);
  for (const [flags, setting] of givenFlags) checkFlagFits(flags, setting, settings);
  settings.check();
  applyLogSettings(settings);
  checkSlips(settings);
  if (options.verbose) show(settings, file);
  return settings;
}
