"""Reads and writes files with Spark. Takes one JSON request a line, and answers each on a line."""
import json
import sys


def lines_of(frame):
    renamed = frame.toDF(*[f"c{place}" for place in range(len(frame.columns))])
    return sorted(row[0] for row in renamed.selectExpr("cast(struct(*) as string)").collect())


def spark_read(format, path, options={}, schema=None, where="true"):
    reader = spark.read.format(format).options(**options)
    frame = (reader.schema(schema) if schema else reader).load(path)
    return {"schema": frame.schema.simpleString(), "lines": lines_of(frame.where(where))}


def spark_write(query, format, path, options={}, settings={}, partitionBy=[]):
    for name, value in settings.items():
        spark.conf.set(name, value)
    spark.sql(query).coalesce(1).write.format(format).options(**options).partitionBy(*partitionBy).save(path)
    for name in settings:
        spark.conf.unset(name)


def spark_sql(statement):
    frame = spark.sql(statement)
    return {"lines": lines_of(frame) if frame.columns else []}


if len(sys.argv) > 1:
    from pyspark.sql import SparkSession

    settings = {
        "spark.jars": sys.argv[1],
        "spark.sql.warehouse.dir": "warehouse",
        "spark.sql.session.timeZone": "America/Los_Angeles",
        "spark.sql.shuffle.partitions": 1,
        "spark.sql.codegen.wholeStage": False,
        "spark.sql.adaptive.enabled": False,
        "spark.ui.enabled": False,
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    }
    spark = SparkSession.builder.master("local[1]").config(map=settings).enableHiveSupport().getOrCreate()
    spark.sparkContext.setLogLevel("OFF")

for line in sys.stdin:
    name, arguments = json.loads(line)
    try:
        answer = {"value": globals()[name](**arguments)}
    except Exception as error:
        answer = {"error": str(error)[:1000]}
    print("ANSWER " + json.dumps(answer), flush=True)
