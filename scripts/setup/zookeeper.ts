import { mavenClasspath } from "./maven.js";

/** Apache ZooKeeper's server, which does not bring the two libraries that it needs to start. */
export function zooKeeperClasspath(): string {
  return mavenClasspath("zookeeper", [
    "org.apache.zookeeper:zookeeper:3.9.6",
    "io.dropwizard.metrics:metrics-core:4.1.12.1",
    "org.xerial.snappy:snappy-java:1.1.10.5",
  ]);
}
