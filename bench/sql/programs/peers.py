# Spark or DuckDB, answering requests as engine.ts describes:  python peers.py spark|duckdb CORES MEMORY
import json
import os
import sys

name, cores, memory = sys.argv[1], int(sys.argv[2]), sys.argv[3]


class Spark:
    def __init__(self):
        from pyspark.sql import SparkSession

        settings = {
            "spark.driver.memory": memory,
            "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "ERROR",
            # The default of 200 is far slower on so few cores.
            "spark.sql.shuffle.partitions": 2 * cores,
            "spark.hadoop.mapreduce.fileoutputcommitter.algorithm.version": 2,
        }
        self.session = SparkSession.builder.master(f"local[{cores}]").config(map=settings).getOrCreate()
        self.version = self.session.version

    def register(self, table, path):
        self.session.read.parquet(path).createOrReplaceTempView(table)

    def query(self, text):
        return self.session.sql(text).collect()

    def write(self, text, path):
        self.session.sql(text).write.parquet(path)


class DuckDB:
    def __init__(self):
        import duckdb

        self.db = duckdb.connect(config={"threads": cores, "memory_limit": memory + "b"})
        self.version = duckdb.__version__

    def register(self, table, path):
        self.db.read_parquet(f"{path}/*.parquet" if os.path.isdir(path) else path).create_view(table)

    def query(self, text):
        return self.db.execute(text).fetchall()

    def write(self, text, path):
        os.makedirs(path)
        self.db.sql(text).write_parquet(f"{path}/part.parquet", compression="snappy")


engine = Spark() if name == "spark" else DuckDB()
for line in sys.stdin:
    request = json.loads(line)
    try:
        for table, path in request.get("tables", {}).items():
            engine.register(table, path)
        rows = []
        if "output" in request:
            engine.write(request["text"], request["output"])
        elif "text" in request:
            rows = [[None if value is None else str(value) for value in row] for row in engine.query(request["text"])]
        reply = {"rows": rows, "version": engine.version}
    except Exception as error:
        reply = {"error": str(error)[:2000]}
    print(json.dumps(reply), flush=True)
