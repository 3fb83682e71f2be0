/** Statements for which we give other rows than the golden file, by reason, file and hash. None counts as a pass. */
const excused: Record<string, Record<string, string>> = {
  "SQL leaves open which rows LIMIT or OFFSET takes, and which of several tied rows comes first": {
    "cte-recursion": "385656",
    "subquery/subquery-offset": "12bf10 214700",
    "pipe-operators": "609f26 4a97f3",
    mode: "3f9525 ef09eb 835ec9 d20224",
  },
  "Spark divides VALUES into two partitions and we keep one. Over the same two, the rows are Spark's": {
    random: "c95893 b67dd5",
    "group-by": "73a598",
    "postgreSQL/aggregates_part1": "323d77",
  },
  "Spark 4.3 changed the last digit, and we give its value": { "vector-distance": "c810e2" },
  "The golden file has the time zone of the machine that made it": { timezone: "d47a30" },
  "Spark departs from SQL: it gives false for `NULL IN (subquery)`, or ignores a subquery's ORDER BY": {
    "subquery/in-subquery/in-group-by": "f2c5c8",
    "subquery/scalar-subquery/scalar-subquery-predicate": "eba828 d5ab28",
  },
};

export function isExcused(file: string, hash: string): boolean {
  return Object.values(excused).some((files) => files[file]?.split(" ").includes(hash));
}
