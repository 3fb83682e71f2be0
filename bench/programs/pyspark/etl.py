import heapq
import json
import sys
from operator import add

from bench import timed_context


def successful_views(lines):
    for line in lines:
        fields = line.split("\t")
        if int(fields[4]) == 200:
            yield (fields[2], fields[3]), 1


with timed_context() as sc:
    best = (
        sc.textFile(sys.argv[1])
        .mapPartitions(successful_views)
        .reduceByKey(add)
        .map(lambda views: (views[0][0], (views[0][1], views[1])))
        .groupByKey()
        .mapValues(lambda pages: heapq.nsmallest(3, pages, key=lambda page: (-page[1], page[0])))
        .collectAsMap()
    )
    print("ANSWER", json.dumps(best))
