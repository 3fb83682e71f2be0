import { flag, integer } from "../setting.js";

export const streamingSettings = {
  "spark.streaming.backpressure.enabled": flag(
    "true",
    "After a batch of a DStream has overrun its interval, take fewer records into the next.",
  ),
  "spark.streaming.kafka.maxRatePerPartition": integer(1)(
    undefined,
    "The most records a second that a DStream takes from one Kafka partition.",
  ),
  "spark.streaming.stopGracefullyOnShutdown": flag(
    "true",
    "On SIGTERM or Ctrl-C, finish the running batch and what has been received.",
  ),
};
