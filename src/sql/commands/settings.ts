import { log, nearest, SparkConf, settingsTable } from "../../core/internal.js";
import type { Properties } from "../syntax/statement.js";
import { notSupported, SqlError } from "../types/errors.js";
import { findZone } from "../types/zones.js";

/** These only say how Spark should get to a result, so they are taken and have no effect. */
const tuning = new RegExp(
  `^spark\\.sql\\.(${[
    "adaptive|analyzer\\.singlePassResolver|artifact|broadcastTimeout|cbo|codegen|constraintPropagation|debug|exchange",
    "execution|inMemoryColumnarStorage|join|leafNodeDefaultParallelism|maxMetadataStringLength|maxPlanStringLength",
    "optimizeNullAwareAntiJoin|optimizer\\.(?!.*Legacy)[\\w.]+|planChangeLog|pyspark|repl|shuffle|sort|statistics",
    "subexpressionElimination|thriftServer|ui|windowExec|cteRecursionAnchorRowsLimitToConvertToLocalRelation",
    "analyzer\\.maxIterations|maxConcurrentOutputFileWriters|objectHashAggregate|requireAllClusterKeysFor\\w+|sortMergeJoinExec",
    "parquet\\.recordLevelFilter|(parquet|orc)\\.enableNestedColumnVectorizedReader",
    "(parquet|orc|csv|json|avro)\\.(filterPushdown|enableVectorizedReader|columnarReaderBatchSize|aggregatePushdown|impl)",
    "hive\\.(convertMetastore\\w+|metastorePartitionPruning|metastore\\.(version|jars)|filesourcePartitionFileCacheSize)",
    "sources\\.(parallelPartitionDiscovery|bucketing|commitProtocolClass|useV1SourceList)|parquet\\.output\\.committer",
  ].join("|")})(\\.|$)`,
);

/** It only has the parser turn away some uses of IDENTIFIER. */
const strictIdentifiers = "spark.sql.legacy.identifierClause";

/** Settings that would change a result, each with the one value that describes Spindle. */
const fixed: Properties = {
  "spark.sql.crossJoin.enabled": "true",
  "spark.sql.legacy.viewSchemaBindingMode": "true",
  "spark.sql.legacy.viewSchemaCompensation": "true",
  "spark.sql.hive.manageFilesourcePartitions": "true",
  "spark.sql.retainGroupColumns": "true",
  "spark.sql.timeType.enabled": "true",
  "spark.sql.datetime.java8API.enabled": "true",
  "spark.sql.analyzer.failAmbiguousSelfJoin": "true",
  "spark.sql.hive.caseSensitiveInferenceMode": "never_infer",
  "spark.sql.parquet.int96AsTimestamp": "true",
  "spark.sql.csv.parser.columnPruning.enabled": "false",
  "spark.sql.avro.datetimeRebaseModeInWrite": "corrected",
  "spark.sql.legacy.charVarcharAsString": "false",
  "spark.sql.legacy.createHiveTableByDefault": "false",
};

/** Fixed when the first session of a context is made. */
export const staticSettings: readonly string[] = ["spark.sql.warehouse.dir", "spark.sql.catalogImplementation"];

export function isSqlSetting(name: string): boolean {
  return /^(spark|spindle)\.sql\./.test(name);
}

export function defaultOf(name: string): string | undefined {
  if (name === "spark.sql.session.timeZone") return Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (Object.hasOwn(fixed, name)) return fixed[name];
  return Object.hasOwn(settingsTable, name) ? settingsTable[name].fallback : undefined;
}

function knownValue(name: string, value: string): string {
  if (name === "spark.sql.session.timeZone" && !findZone(value)) {
    throw new SqlError(
      "INVALID_CONF_VALUE.TIME_ZONE",
      `${value} is not a time zone. Write one like Europe/Paris or +02:00.`,
    );
  }
  const { parse, expects } = settingsTable[name];
  const parsed = parse(value);
  if (parsed === undefined)
    throw new SqlError("INVALID_CONF_VALUE.TYPE_MISMATCH", `${name} is "${value}", but must be ${expects}.`);
  return typeof parsed === "boolean" || typeof parsed === "string" ? String(parsed) : value;
}

/** The value in its usual spelling. Throws for a setting that would change a result and is not honoured. */
export function checkedValue(name: string, value: string): string {
  if (!isSqlSetting(name)) return value;
  if (Object.hasOwn(settingsTable, name)) return knownValue(name, value);
  if (tuning.test(name) || name === strictIdentifiers || fixed[name] === value.trim().toLowerCase()) return value;
  if (fixed[name]) throw notSupported(`${name}=${value}. It behaves as if that were ${fixed[name]}`);
  const meant = nearest(name, Object.keys(settingsTable).filter(isSqlSetting));
  throw notSupported(
    `the setting ${name}${meant && meant.length - name.length < 3 ? ` (the nearest is ${meant})` : ""}. Remove it`,
  );
}

/** What a session's context is started with. */
export function contextConf(settings: ReadonlyMap<string, string>): SparkConf {
  const conf = new SparkConf().setAll(settings);
  for (const [name, value] of conf.getAll()) checkedValue(name, value);
  // What only tunes Spark would earn a warning from the context.
  for (const name of settings.keys()) if (isSqlSetting(name) && !staticSettings.includes(name)) conf.remove(name);
  return conf;
}

/** The settings of one session. Each change makes a new record, so a query keeps the one that it began with. */
export class SessionSettings {
  current: Properties;
  private readonly unsetVariables = new Set<string>();

  constructor(private readonly initial: Properties) {
    this.current = initial;
  }

  get(name: string): string | undefined {
    return Object.hasOwn(this.current, name) ? this.current[name] : defaultOf(name);
  }

  isModifiable(name: string): boolean {
    return isSqlSetting(name) && Object.hasOwn(settingsTable, name) && !staticSettings.includes(name);
  }

  set(name: string, value: string): void {
    this.checkChangeable(name);
    this.current = { ...this.current, [name]: checkedValue(name, value) };
  }

  /** Without a name, all of them. */
  reset(name?: string): void {
    if (name !== undefined) this.checkChangeable(name);
    const kept = Object.entries(this.current).filter(([key]) => name !== undefined && key !== name);
    this.current = { ...this.initial, ...Object.fromEntries(kept) };
  }

  private checkChangeable(name: string): void {
    const advice = `${name} is fixed when the application starts. Set it in the builder, or with --conf.`;
    if (staticSettings.includes(name)) throw new SqlError("CANNOT_MODIFY_STATIC_CONFIG", advice);
    if (!isSqlSetting(name) && Object.hasOwn(settingsTable, name)) throw new SqlError("CANNOT_MODIFY_CONFIG", advice);
  }

  /** Puts values in place of `${name}`. As in Spark, one that is not set leaves nothing. */
  substitute(text: string): string {
    if (this.get("spark.sql.variable.substitute") === "false") return text;
    return text.replace(/\$\{(?:(\w+):)?([^\s}]+)\}/g, (whole, prefix: string | undefined, name: string) => {
      if (prefix === "env") return process.env[name] ?? whole;
      if (prefix && !/^(spark|sparkconf|hivevar|hiveconf)$/.test(prefix)) return whole;
      const value = this.get(name);
      if (value === undefined && !this.unsetVariables.has(name)) {
        this.unsetVariables.add(name);
        log.warn(`${whole} is not set, so it stands for nothing. Give it a value with SET or --define.`);
      }
      return value ?? "";
    });
  }
}

const secret = /secret|password|token|access[.]?key|url/i;

export function redacted(key: string, value: string): string {
  return secret.test(key) || /password=|secret=/i.test(value) ? "*********(redacted)" : value;
}
