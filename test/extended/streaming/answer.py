"""Runs the streaming queries of a request on Spark, and writes each batch's rows: python answer.py FOLDER"""
import json
import sys

from pyspark.sql import SparkSession


def batches_of(spark, folder, number, case):
    frame = spark.sql(case["sql"])
    if "dedupe" in case:
        frame = getattr(frame, case["dedupe"][0])(case["dedupe"][1:])
    batches = {}

    def record(batch, batch_id):
        batches[batch_id] = sorted(row[0] for row in batch.selectExpr("to_json(struct(*))").collect())

    writer = frame.writeStream.outputMode(case["mode"]).foreachBatch(record).trigger(availableNow=True)
    writer.option("checkpointLocation", f"file://{folder}/spark-checkpoint-{number}").start().awaitTermination()
    return [batches[batch_id] for batch_id in sorted(batches)]


def answer_all(spark, folder):
    for name, value in [("shuffle.partitions", "1"), ("session.timeZone", "UTC"), ("codegen.wholeStage", "false")]:
        spark.conf.set(f"spark.sql.{name}", value)
    # Without Hadoop's native library, the default manager starts several processes for each file that it renames.
    manager = "org.apache.spark.sql.execution.streaming.checkpointing.FileSystemBasedCheckpointFileManager"
    spark.conf.set("spark.sql.streaming.checkpointFileManagerClass", manager)
    spark.conf.set("spark.sql.streaming.checkpoint.fileChecksum.enabled", "false")
    with open(f"{folder}/request.json", encoding="utf8") as file:
        request = json.load(file)
    for name in ["a", "b"]:
        reader = spark.readStream.schema(request["schema"]).option("maxFilesPerTrigger", 1)
        reader.json(f"file://{folder}/{name}").withWatermark("t", "10 seconds").createOrReplaceTempView(name)
    answers = [batches_of(spark, folder, number, case) for number, case in enumerate(request["cases"])]

    written = spark.table("a").writeStream.partitionBy("k").option("checkpointLocation", f"file://{folder}/spark-files")
    written.trigger(availableNow=True).start(f"file://{folder}/from spark").awaitTermination()
    ours = sorted(row.n for row in spark.read.parquet(f"file://{folder}/from spindle").collect())
    with open(f"{folder}/answers.json", "w", encoding="utf8") as file:
        json.dump({"batches": answers, "ours": ours}, file)


if __name__ == "__main__":
    builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
    answer_all(builder.config("spark.driver.host", "127.0.0.1").getOrCreate(), sys.argv[1])
