"""Runs each line of input, a JSON string, on Spark with Hive support, and answers with its rows as text."""
import json
import sys

from pyspark.sql import SparkSession

builder = SparkSession.builder.master("local[1]").enableHiveSupport()
for name, value in json.loads(sys.argv[1]).items():
    builder = builder.config(name, value)
spark = builder.getOrCreate()

for line in sys.stdin:
    try:
        frame = spark.sql(json.loads(line))
        names = [f"c{place}" for place in range(len(frame.columns))]
        rows = frame.toDF(*names).selectExpr(*[f"cast({name} as string)" for name in names]).collect() if names else []
        answer = {"schema": frame.schema.simpleString(), "rows": [list(row) for row in rows]}
    except Exception as error:
        answer = {"error": str(error)[:2000]}
    print("answer " + json.dumps(answer), flush=True)
