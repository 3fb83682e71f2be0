import json
import sys

from bench import rows_of

query = "select country || ' ' || section, sum(cents) from read_csv(?) group by country, section"
print("ANSWER", json.dumps(dict(rows_of(query, sys.argv[1]))))
