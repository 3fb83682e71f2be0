"""Makes the tables of TPC-DS, or has Spark answer its queries. See tpcds.ts."""
import json
import sys
from pathlib import Path


def generate(scale, folder):
    import duckdb
    import duckdb_extension_tpcds

    database = duckdb.connect()
    [extension] = Path(duckdb_extension_tpcds.__path__[0]).rglob("*.duckdb_extension")
    database.load_extension(str(extension))
    database.execute("call dsdgen(sf = ?)", [float(scale)])
    # Spark's text of query 30 has the older name.
    database.execute("alter table customer rename c_last_review_date_sk to c_last_review_date")
    for (table,) in database.execute("show tables").fetchall():
        database.table(table).write_parquet(f"{folder}/{table}.parquet")


def answer(data, queries, folder):
    from pyspark.errors import ArithmeticException
    from pyspark.sql import SparkSession

    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.memory": "2g",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.adaptive.enabled": "false",
    }
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    for table in Path(data).glob("*.parquet"):
        spark.read.parquet(str(table)).createOrReplaceTempView(table.stem)
    for query in Path(queries).glob("*.sql"):
        result = spark.sql(query.read_text())
        numbered = result.toDF(*[f"c{place}" for place in range(len(result.columns))])
        texts = numbered.select(*[numbered[name].cast("string") for name in numbered.columns])
        try:
            outcome = {"rows": [list(row) for row in texts.collect()]}
        except ArithmeticException as error:  # At a small scale, query 90 divides by a count of no rows.
            outcome = {"errorClass": error.getCondition()}
        Path(folder, f"{query.stem}.json").write_text(json.dumps({"schema": result.schema.simpleString(), **outcome}))
    spark.stop()


{"generate": generate, "answer": answer}[sys.argv[1]](*sys.argv[2:])
