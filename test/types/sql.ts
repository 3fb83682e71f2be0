// Compiled against the published types by test/engine/sql/doc-examples.test.ts, and never run.
import { col, type DataFrame, type SparkSession, sum } from "spindle/sql";

interface Order {
  id: bigint;
  country: string;
  total: number;
}

export async function names(spark: SparkSession, orders: DataFrame<Order>): Promise<unknown> {
  const picked: { id: bigint } = await orders.select("id").first();
  const renamed: string = (await orders.withColumnRenamed("country", "land").first()).land;
  const joined: number = (await orders.join(spark.createDataFrame([{ country: "NZ", rate: 1 }]), "country").first())
    .rate;
  const mapped: { value: number } = await orders.map((order) => order.total).first();
  orders.withColumn("tax", col("total")).groupBy("tax", "address.city").agg(sum("total")).select("anything");
  spark.table("unknown").select("any", "name").drop("at").orderBy("all").join(orders, "id").select("other");

  // @ts-expect-error: no such column
  orders.select("cuontry");
  // @ts-expect-error: it has been dropped
  orders.drop("total").orderBy("total");
  // @ts-expect-error: it was not selected
  orders.select("id").groupBy("country");
  // @ts-expect-error: not a column of both
  orders.join(spark.range(1), "country");
  // @ts-expect-error: the right side of a left join may be null
  (await orders.join(spark.createDataFrame([{ id: 1n, rate: 1 }]), "id", "left").first()).rate.toFixed();
  return [picked, renamed, joined, mapped];
}
