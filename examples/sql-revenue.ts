// Each country's revenue and best customer:  spindle submit examples/sql-revenue.ts ORDERS_CSV
// The file has a header, and the columns customer, country and total.
import { col, SparkSession, sum, udf } from "spindle/sql";

interface Order {
  customer: string;
  country: string;
  total: string;
}

const spark = SparkSession.builder().appName("revenue").getOrCreate();
const regions = new Intl.DisplayNames("en", { type: "region" });

const byCustomer = spark.read
  .schema("customer STRING, country STRING, total DECIMAL(12, 2)")
  .csv<Order>(process.argv[2], { header: true, mode: "FAILFAST" })
  .where(col("total").gt(0))
  .groupBy("country", udf((email: string) => email.trim().toLowerCase())("customer").as("customer"))
  .agg(sum("total").as("spent"));

const report = spark.sql<{ country: string; revenue: string; best: string }>`
  select country, sum(spent) AS revenue, max_by(customer, spent) AS best
  from ${byCustomer}
  group by country
  order by revenue desc`;

for (const { country, revenue, best } of await report.collect())
  console.log(`${regions.of(country)}\t${revenue}\t${best}`);
await spark.stop();
