import time

import duckdb


def rows_of(query, path):
    connection = duckdb.connect(config={"threads": 2})
    connection.execute("set enable_progress_bar = false")
    start = time.perf_counter()
    rows = connection.execute(query, [path]).fetchall()
    print("JOB_SECONDS", time.perf_counter() - start)
    return rows
