"""Writes the tables of a request as Parquet, and answers its queries: python random-queries.py FOLDER"""
import json
import sys

from pyspark.sql import SparkSession


def answer(spark, query):
    try:
        rows = spark.sql(query).selectExpr("to_json(struct(*))").collect()
        return {"rows": sorted(row[0] for row in rows)}
    except Exception as error:
        return {"error": str(error).split("\n")[0]}


def answer_all(spark, folder):
    # Generating and compiling Java costs far more than running these few rows.
    spark.conf.set("spark.sql.codegen.wholeStage", "false")
    spark.conf.set("spark.sql.codegen.factoryMode", "NO_CODEGEN")
    spark.conf.set("spark.sql.adaptive.enabled", "false")
    spark.conf.set("spark.sql.shuffle.partitions", "1")
    with open(f"{folder}/request.json", encoding="utf8") as file:
        request = json.load(file)
    for name, rows in request["tables"].items():
        spark.sql(rows).repartition(2).write.mode("overwrite").parquet(f"file://{folder}/{name}")
        spark.sql(rows).createOrReplaceTempView(name)
    with open(f"{folder}/answers.json", "w", encoding="utf8") as file:
        json.dump([answer(spark, query) for query in request["queries"]], file)


if __name__ == "__main__":
    builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
    answer_all(builder.config("spark.driver.host", "127.0.0.1").getOrCreate(), sys.argv[1])
