import { flag, integer, oneOf, size, text } from "../setting.js";

const calendar = oneOf("EXCEPTION", "CORRECTED", "LEGACY");

/** Every `spark.sql.*` setting that is honoured. See `src/sql/commands/settings.ts` for the rest. */
export const sqlSettings = {
  "spark.sql.ansi.enabled": flag(
    "true",
    "Overflow, division by zero and a bad cast are errors. Without it they give null or wrap.",
  ),
  "spark.sql.ansi.doubleQuotedIdentifiers": flag("false", "Double quotes hold a name, not a string."),
  "spark.sql.ansi.enforceReservedKeywords": flag("false", "A reserved word must be in backquotes to be a name."),
  "spark.sql.ansi.relationPrecedence": flag("false", "In FROM, JOIN binds tighter than a comma."),
  "spark.sql.streaming.checkpointLocation": text(
    undefined,
    "The folder under which each named stream keeps its checkpoint.",
  ),
  "spark.sql.streaming.schemaInference": flag(
    "false",
    "A stream of files may infer its schema from those that are there at the start.",
  ),
  "spark.sql.caseSensitive": flag("false", "Names of columns differ by case."),
  "spark.sql.session.timeZone": text(
    undefined,
    "The zone in which timestamps are read and shown. The default is the driver's.",
  ),
  "spark.sql.timestampType": oneOf("TIMESTAMP_LTZ", "TIMESTAMP_NTZ")("TIMESTAMP_LTZ", "What the type TIMESTAMP means."),
  "spark.sql.storeAssignmentPolicy": oneOf("ANSI", "LEGACY", "STRICT")("ANSI", "Which casts an INSERT may make."),
  "spark.sql.decimalOperations.allowPrecisionLoss": flag(
    "true",
    "A decimal result past 38 digits gives up decimal places.",
  ),
  "spark.sql.groupByOrdinal": flag("true", "A whole number in GROUP BY is the place of a column."),
  "spark.sql.orderByOrdinal": flag("true", "A whole number in ORDER BY is the place of a column."),
  "spark.sql.groupByAliases": flag("true", "GROUP BY may name an alias of the SELECT list."),
  "spark.sql.lateralColumnAlias.enableImplicitResolution": flag(
    "true",
    "An item of a SELECT list may name an earlier one.",
  ),
  "spark.sql.cteRecursionLevelLimit": integer(-1)("100", "The most rounds of a recursive query."),
  "spark.sql.cteRecursionRowLimit": integer(-1)("1000000", "The most rows of a recursive query."),
  "spark.sql.view.maxNestedViewDepth": integer(1)("100", "The most views that may be defined through each other."),
  "spark.sql.pivotMaxValues": integer(1)("10000", "The most values that `pivot` finds by itself."),
  "spark.sql.mapKeyDedupPolicy": oneOf("EXCEPTION", "LAST_WIN")(
    "EXCEPTION",
    "What a function does with a key that occurs twice in a map.",
  ),
  "spark.sql.binaryOutputStyle": oneOf(
    "HEX_DISCRETE",
    "HEX",
    "BASE64",
    "BASIC",
    "UTF-8",
  )("HEX_DISCRETE", "How `show`, CSV and XML print bytes."),
  "spark.sql.chunkBase64String.enabled": flag("true", "`base64` breaks its lines after 76 characters."),
  "spark.sql.function.concatBinaryAsString": flag("false", "`concat` of binary values gives a string."),
  "spark.sql.function.eltOutputAsString": flag("false", "`elt` of binary values gives a string."),
  "spark.sql.legacy.timeParserPolicy": oneOf("CORRECTED", "LEGACY")(
    "CORRECTED",
    "With LEGACY, date patterns are lenient, as in Spark 2.",
  ),
  "spark.sql.legacy.allowHashOnMapType": flag("false", "`hash` and `xxhash64` take maps."),
  "spark.sql.legacy.codingErrorAction": flag(
    "false",
    "`encode` and `decode` replace bad characters instead of failing.",
  ),
  "spark.sql.legacy.negativeIndexInArrayInsert": flag("false", "`array_insert` at -1 inserts before the last element."),
  "spark.sql.legacy.percentileDiscCalculation": flag("false", "`percentile_disc` rounds its place down."),
  "spark.sql.legacy.sizeOfNull": flag("true", "Outside ANSI mode, `size` of null is -1."),
  "spark.sql.variable.substitute": flag(
    "true",
    "A setting's name in braces after a dollar sign stands for its value in SQL text.",
  ),
  "spark.sql.parser.escapedStringLiterals": flag("false", "A backslash in a string is an ordinary character."),
  "spark.sql.parser.quotedRegexColumnNames": flag("false", "In a SELECT list, a name in backquotes is a pattern."),
  "spark.sql.parser.singleCharacterPipeOperator.enabled": flag("true", "A bar alone may stand for the pipe operator."),
  "spark.sql.legacy.bangEqualsNot": flag("false", "`!` may stand for NOT before IN, LIKE and BETWEEN."),
  "spark.sql.legacy.ctePrecedencePolicy": calendar(
    "CORRECTED",
    "Whether an inner WITH hides an outer one of the same name.",
  ),
  "spark.sql.legacy.exponentLiteralAsDecimal.enabled": flag("false", "`1E2` is a decimal, not a double."),
  "spark.sql.legacy.interval.enabled": flag("false", "An interval literal may mix months and days."),
  "spark.sql.legacy.parser.havingWithoutGroupByAsWhere": flag("false", "HAVING without GROUP BY acts as WHERE."),
  "spark.sql.legacy.setopsPrecedence.enabled": flag("false", "INTERSECT binds no tighter than UNION."),

  "spark.sql.shuffle.partitions": integer(1)(
    undefined,
    "The partitions after a shuffle. By default they follow its measured size.",
  ),
  "spark.sql.autoBroadcastJoinThreshold": text(
    undefined,
    "The largest side of a join to send to every task, or -1 for none. By default it follows the memory.",
  ),
  "spark.sql.adaptive.advisoryPartitionSizeInBytes": size()(
    undefined,
    "The size to aim for in each partition after a shuffle.",
  ),
  "spindle.sql.optimizer.enabled": flag("true", "Turn it off to see whether the optimizer causes a fault."),
  "spindle.sql.udf.concurrency": integer(1)("16", "The calls of an asynchronous function that one task has under way."),

  "spark.sql.warehouse.dir": text(
    "spark-warehouse",
    "The folder of managed tables, and of the catalog when there is no metastore.",
  ),
  "spark.sql.catalogImplementation": oneOf("in-memory", "hive")(
    undefined,
    "`hive` demands a Hive metastore, and `in-memory` uses the warehouse folder. By default, a metastore is used if one is configured.",
  ),
  "spark.sql.sources.default": text("parquet", "The format of tables and files for which none is named."),
  "spark.sql.sources.partitionColumnTypeInference.enabled": flag(
    "true",
    "Work out the types of `key=value` folders. Without it they are strings.",
  ),
  "spark.sql.files.maxPartitionBytes": size()("128m", "The most that one task reads."),
  "spark.sql.files.openCostInBytes": size()("4m", "What opening a file counts for when small files are combined."),
  "spark.sql.files.minPartitionNum": integer(1)(undefined, "The fewest tasks to aim for when reading files."),
  "spark.sql.files.maxPartitionNum": integer(1)(undefined, "The most tasks to aim for when reading files."),
  "spark.sql.files.maxRecordsPerFile": integer(0)("0", "The most rows in a written file, or 0 for no limit."),
  "spark.sql.files.ignoreCorruptFiles": flag(
    "false",
    "Keep the rows before the fault in a corrupt file, warn, and go on.",
  ),
  "spark.sql.files.ignoreMissingFiles": flag(
    "false",
    "Warn of a file that was deleted after it was listed, and go on.",
  ),
  "spark.sql.columnNameOfCorruptRecord": text(
    "_corrupt_record",
    "The column that takes a malformed CSV or JSON record.",
  ),
  "spark.sql.jsonGenerator.ignoreNullFields": flag("true", "Leave null fields out of written JSON."),
  "spark.sql.parquet.mergeSchema": flag("false", "Take the columns of all Parquet files, not of one."),
  "spark.sql.parquet.binaryAsString": flag("false", "Read Parquet's plain binary columns as strings."),
  "spark.sql.parquet.inferTimestampNTZ.enabled": flag(
    "true",
    "Read timestamps that are not adjusted to UTC as TIMESTAMP_NTZ.",
  ),
  "spark.sql.parquet.fieldId.read.enabled": flag("false", "Match Parquet columns by field id, not by name."),
  "spark.sql.parquet.datetimeRebaseModeInRead": calendar(
    "CORRECTED",
    "The calendar of dates before 1582 in files that do not say.",
  ),
  "spark.sql.parquet.int96RebaseModeInRead": calendar("CORRECTED", "The same for INT96 timestamps."),
  "spark.sql.parquet.datetimeRebaseModeInWrite": calendar(
    "CORRECTED",
    "The calendar in which dates before 1582 are written.",
  ),
  "spark.sql.parquet.int96RebaseModeInWrite": calendar("CORRECTED", "The same for INT96 timestamps."),
  "spark.sql.parquet.compression.codec": text("snappy", "The codec of written Parquet files."),
  "spark.sql.parquet.outputTimestampType": oneOf(
    "INT96",
    "TIMESTAMP_MICROS",
    "TIMESTAMP_MILLIS",
  )(undefined, "How timestamps are written to Parquet."),
  "spark.sql.parquet.writeLegacyFormat": flag("false", "Write decimals, arrays and maps as Hive does."),
  "spark.sql.legacy.parquet.nanosAsLong": flag("false", "Read Parquet's nanosecond timestamps as BIGINT."),
  "spark.sql.orc.mergeSchema": flag("false", "Take the columns of all ORC files, not of one."),
  "spark.sql.orc.compression.codec": text(undefined, "The codec of written ORC files."),
  "spark.sql.avro.datetimeRebaseModeInRead": oneOf("CORRECTED", "LEGACY")(
    "CORRECTED",
    "The calendar of dates before 1582 in Avro files that do not say.",
  ),
  "spark.sql.avro.compression.codec": text(undefined, "The codec of written Avro files."),
};
