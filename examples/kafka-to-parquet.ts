// Copies a Kafka topic into Parquet files, each record exactly once, until it is stopped:
//   spindle submit examples/kafka-to-parquet.ts BROKERS TOPIC OUTPUT CHECKPOINT
// Needs: npm install @platformatic/kafka@1
import { SparkSession } from "spindle/sql";

const [brokers, topic, output, checkpoint] = process.argv.slice(2);
const spark = SparkSession.builder().appName("kafka-to-parquet").getOrCreate();

const query = await spark.readStream
  .format("kafka")
  .options({ "kafka.bootstrap.servers": brokers, subscribe: topic, startingOffsets: "earliest" })
  .option("maxOffsetsPerTrigger", 1_000_000)
  .load()
  .selectExpr("string(key) key", "string(value) value", "timestamp", "to_date(timestamp) day")
  .writeStream.partitionBy("day")
  .option("checkpointLocation", checkpoint)
  .trigger({ processingTime: "1 second" })
  .start(output);

await query.awaitTermination();
await spark.stop();
