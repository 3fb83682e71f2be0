import json
import sys

from bench import rows_of

query = """select count(*), count_if(page like '/shop%') from (
  select page, e.time - lag(e.time) over (partition by e.user order by e.time) as pause
  from read_json(?, format = 'newline_delimited') e
) where pause is null or pause > 1800"""
print("ANSWER", json.dumps(rows_of(query, sys.argv[1])[0]))
