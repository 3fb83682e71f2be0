"""Spark's side of main.ts. Prints the batches of each job as JSON."""
import json
import sys

from pyspark.sql import SparkSession

request = json.loads(sys.argv[1])
settings = {
    "spark.ui.enabled": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.memory": "2g",
    "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
    "spark.driver.extraClassPath": request["jars"] + "/*",
    "spark.sql.shuffle.partitions": "2",
}
spark = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
results = []
for number, job in enumerate(request["jobs"]):
    reader = spark.readStream.format("kafka").option("kafka.bootstrap.servers", request["servers"])
    reader = reader.options(subscribe=job["topic"], startingOffsets="earliest", maxOffsetsPerTrigger=job["batchRows"])
    reader.load().createOrReplaceTempView("events")
    writer = spark.sql(request["query"]).writeStream.outputMode("update").format("noop").trigger(availableNow=True)
    running = writer.option("checkpointLocation", f"file://{request['folder']}/spark-{number}").start()
    running.awaitTermination()
    results.append([
        {"rows": each.numInputRows, "ms": each.durationMs["triggerExecution"], "groups": each.stateOperators[0].numRowsTotal}
        for each in running.recentProgress
    ])
print(json.dumps(results))
