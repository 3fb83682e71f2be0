import time
from contextlib import contextmanager

from pyspark import SparkContext


@contextmanager
def timed_context():
    """Prints the time from the end of a trivial job to the end of the block."""
    with SparkContext() as sc:
        sc.parallelize([1, 2], 2).count()
        start = time.perf_counter()
        yield sc
        print("JOB_SECONDS", time.perf_counter() - start)
