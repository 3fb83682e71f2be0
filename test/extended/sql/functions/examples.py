"""Runs the examples in Spark's own descriptions of its functions, and writes what Spark gives as JSON."""

import json
import re
import sys


def outcome(spark, sql):
    try:
        frame = spark.sql(sql)
        plan = frame._jdf.queryExecution().executedPlan()
        lines = spark._jvm.org.apache.spark.sql.execution.HiveResult.hiveResultString(plan)
        return {"sql": sql, "schema": frame._jdf.schema().catalogString(), "output": lines.mkString("\n").rstrip()}
    except Exception as error:
        error_class = error.getCondition() if hasattr(error, "getCondition") else None
        return {"sql": sql, "schema": "struct<>", "output": "org.apache.spark.Spark", "errorClass": error_class or ""}


def examples(spark, wanted):
    """For each of Spark's functions, the outcomes of its examples if it is wanted."""
    spark.conf.set("spark.sql.session.timeZone", "America/Los_Angeles")
    spark.conf.set("spark.sql.timeType.enabled", "true")
    registry = spark._jsparkSession.sessionState().functionRegistry()
    found = {}
    for function in spark._jvm.scala.jdk.javaapi.CollectionConverters.asJava(registry.listFunction()):
        name = function.funcName()
        text = registry.lookupFunction(function).get().getExamples() if name in wanted else ""
        statements = re.findall(r"^\s*> (.*?);\s*$", text, re.M | re.S)
        # What follows a SET would need a session of its own.
        plain = statements[: next((n for n, sql in enumerate(statements) if sql.upper().startswith("SET ")), None)]
        found[name] = [outcome(spark, sql) for sql in plain]
    return found


if __name__ == "__main__":
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    session = builder.config("spark.driver.host", "127.0.0.1").config("spark.sql.shuffle.partitions", "1").getOrCreate()
    with open(sys.argv[1], "w") as file:
        json.dump(examples(session, set(sys.argv[2:])), file)
