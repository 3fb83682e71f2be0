import { canFollowJavaOptions, javaOptionNames } from "./java-options.js";

/** A setting of Spark's that protects data or changes a result, and that Spindle does not have. */
export interface SparkOnlySetting {
  /** The values with which Spark behaves as Spindle does. Any other is refused. */
  readonly harmless: Pick<RegExp, "test">;
  /** What Spindle does, and what to do instead. */
  readonly advice: string;
  /** A setting of Spindle's, and the value with which it gives what was asked for. */
  readonly metBy?: readonly [name: string, value: boolean];
  /** Set if an application loses nothing by it, and so gets only a warning. */
  readonly onlyWarns?: boolean;
}

const off = /^\s*false\s*$/i;
const on = /^\s*true\s*$/i;
const empty = /^\s*$/;

function alike(names: string[], setting: SparkOnlySetting): Record<string, SparkOnlySetting> {
  return Object.fromEntries(names.map((name) => [name, setting]));
}

const unprotectedUi = "The web UI has no TLS and no log-in. Set spark.ui.enabled=false, or put it behind a proxy.";
const encryptLinks = "Set spark.ssl.rpc.enabled=true, which encrypts the links between Spindle's processes.";

/** `spindle history` refuses these. They say nothing about an application. */
export const historyProtections = ["spark.ssl.historyServer.enabled", "spark.history.ui.acls.enable"];

export const sparkOnlySettings: Readonly<Record<string, SparkOnlySetting>> = {
  ...alike(
    [
      "spark.network.crypto.enabled",
      "spark.authenticate.enableSaslEncryption",
      "spark.network.sasl.serverAlwaysEncrypt",
    ],
    { harmless: off, advice: encryptLinks, metBy: ["spark.ssl.rpc.enabled", true] },
  ),
  "spark.io.encryption.enabled": {
    harmless: off,
    advice: "Shuffle, spill and cache files are not encrypted. Put spark.local.dir on an encrypted disk.",
  },
  ...alike(["spark.ssl.enabled", "spark.ssl.ui.enabled", "spark.acls.enable", "spark.ui.acls.enable"], {
    harmless: off,
    advice: unprotectedUi,
    metBy: ["spark.ui.enabled", false],
  }),
  "spark.ui.filters": { harmless: empty, advice: unprotectedUi, metBy: ["spark.ui.enabled", false] },
  ...alike(historyProtections, {
    harmless: off,
    onlyWarns: true,
    advice: "The history server has no TLS and no log-in. Put it behind a proxy.",
  }),
  ...alike(["spark.storage.rddBlockChecksum.enabled", "spark.checkpoint.local.verifyChecksum.enabled"], {
    harmless: off,
    advice: "Copies of a cached partition are not compared. Use checkpoint() for an RDD that may differ each time.",
  }),
  "spark.redaction.string.regex": { harmless: empty, advice: "Only spark.redaction.regex hides text." },
  "spark.files.overwrite": {
    harmless: off,
    onlyWarns: true,
    advice: "A file that was added is never replaced. Add it under a new name.",
  },
  ...alike([...javaOptionNames("driver"), ...javaOptionNames("executor")], {
    harmless: { test: canFollowJavaOptions },
    advice: "There is no JVM. For a time zone or a locale, set TZ or LANG, and spark.executorEnv.TZ or LANG.",
  }),
  "spark.hadoop.validateOutputSpecs": {
    harmless: on,
    onlyWarns: true,
    advice: 'Saving to a folder that exists is still an error. Pass { mode: "overwrite" } or "append" to the save.',
  },
  "spark.hadoop.mapreduce.input.pathFilter.class": { harmless: empty, advice: "Choose the files with a glob." },
  "spark.hadoop.mapreduce.input.linerecordreader.line.maxlength": {
    harmless: /^\s*2147483647\s*$/,
    advice: "Long lines are never left out silently. Filter them by their length.",
  },
};

/** Protections that Spark can switch off, and that Spindle always gives. */
export const alwaysOn: readonly string[] = [
  "spark.authenticate",
  "spark.shuffle.checksum.enabled",
  "spark.shuffle.detectCorrupt",
  "spark.shuffle.detectCorrupt.useExtraMemory",
];
