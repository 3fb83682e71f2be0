"""Reads and writes files with Spark, DuckDB and PyArrow. Takes one JSON request a line, and answers each on a line."""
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


def duckdb_differences(a, b, where="true"):
    """The rows of `a`, and how many are in only one of the two folders."""
    import duckdb

    first, second = [f"(select * from read_parquet('{path}/*.parquet') where {where})" for path in (a, b)]
    counts = [first, f"({first} except all {second})", f"({second} except all {first})"]
    rows, missing, added = duckdb.sql("select " + ", ".join(f"(select count(*) from {each})" for each in counts)).fetchone()
    return {"rows": rows, "differences": missing + added}


def arrow_differences(format, a, b):
    import pyarrow.dataset

    first, second = [pyarrow.dataset.dataset(path, format=format).to_table().sort_by("id") for path in (a, b)]
    # NaN differs from itself, but its text does not.
    columns = [name for name in first.column_names if repr(first[name].to_pylist()) != repr(second[name].to_pylist())]
    return {"rows": first.num_rows, "columns": columns}


def arrow_rewrite(source, path, options):
    import pyarrow.parquet

    pyarrow.parquet.write_table(pyarrow.parquet.read_table(source), path, **options)


def arrow_encrypt(path):
    import pyarrow
    import pyarrow.parquet
    import pyarrow.parquet.encryption as encryption

    class Keys(encryption.KmsClient):
        def wrap_key(self, key, name):
            return key.hex()

    for suffix, is_plain in (("hidden", False), ("plain", True)):
        settings = encryption.EncryptionConfiguration(footer_key="k", column_keys={"k": ["a"]}, plaintext_footer=is_plain)
        properties = encryption.CryptoFactory(lambda _: Keys()).file_encryption_properties(encryption.KmsConnectionConfig(), settings)
        pyarrow.parquet.write_table(pyarrow.table({"a": [1]}), f"{path}-{suffix}", encryption_properties=properties)


def arrow_columns(path):
    import pyarrow.parquet

    table = pyarrow.parquet.read_table(path)
    return {name: [None if value is None else str(value) for value in table[name].to_pylist()] for name in table.column_names}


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
