import { mavenClasspath } from "./maven.js";

/** Apache Kafka's broker and its Java client. */
export function kafkaClasspath(): string {
  return mavenClasspath("kafka", ["org.apache.kafka:kafka_2.13:4.4.0", "org.slf4j:slf4j-simple:1.7.36"]);
}
