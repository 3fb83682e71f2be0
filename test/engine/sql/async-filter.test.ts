import { SparkSession, udf } from "spindle/sql";
import { expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";

const spark = SparkSession.builder().sparkContext(sharedContext()).getOrCreate();

test("an asynchronous UDF in an aggregate is called only for the rows that pass its FILTER", async () => {
  spark.udf.register(
    "size_of",
    udf(async (text: string) => text.length, "int"),
  );
  const total = spark.sql(
    "select sum(size_of(s)) filter (where s is not null) n from values ('ab'), (null), ('c') t(s)",
  );
  expect(await total.collect()).toEqual([{ n: 3n }]);
});
