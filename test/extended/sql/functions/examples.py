"""Runs the examples in Spark's own descriptions of its functions, and writes what Spark gives as JSON."""

import json
import re
import sys
from fnmatch import fnmatchcase
from functools import cache


@cache
def printer(spark):
    """Each part of the name costs a search through all of Spark's jars."""
    return spark._jvm.org.apache.spark.sql.execution.HiveResult.hiveResultString


def outcome(spark, sql):
    try:
        frame = spark.sql(sql)
        plan = frame._jdf.queryExecution().executedPlan()
        lines = printer(spark)(plan)
        return {"sql": sql, "schema": frame._jdf.schema().catalogString(), "output": lines.mkString("\n").rstrip()}
    except Exception as error:
        error_class = error.getCondition() if hasattr(error, "getCondition") else None
        return {"sql": sql, "schema": "struct<>", "output": "org.apache.spark.Spark", "errorClass": error_class or ""}


def examples(spark, lacking):
    """For each of Spark's functions, the outcomes of its examples unless a pattern in `lacking` matches it."""
    registry = spark._jsparkSession.sessionState().functionRegistry()
    found = {}
    for function in spark._jvm.scala.jdk.javaapi.CollectionConverters.asJava(registry.listFunction()):
        name = function.funcName()
        is_lacking = any(fnmatchcase(name, pattern) for pattern in lacking)
        text = "" if is_lacking else registry.lookupFunction(function).get().getExamples()
        statements = re.findall(r"^\s*> (.*?);\s*$", text, re.M | re.S)
        # A SET would change the examples of other functions too.
        plain = [sql for sql in statements if not sql.upper().startswith("SET ")]
        found[name] = [outcome(spark, sql) for sql in plain]
    return found


if __name__ == "__main__":
    from pyspark.sql import SparkSession

    with open(sys.argv[1]) as file:
        request = json.load(file)
    session = SparkSession.builder.master("local[1]").config(map=request["settings"]).getOrCreate()
    probes = [outcome(session, sql) for sql in request["probes"]]
    with open(sys.argv[2], "w") as file:
        json.dump({"examples": examples(session, request["lacking"]), "probes": probes}, file)
