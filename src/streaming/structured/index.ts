// What `spindle/sql` loads at the first use of a stream or of Kafka. Not a public entry point.
import "../../index.js";
import type { StreamLibrary } from "../../sql/api/stream-library.js";
import { openStream } from "./inputs.js";
import { readKafka, writeKafka } from "./kafka.js";
import { startQuery } from "./query.js";

export const library: StreamLibrary = { openStream, startQuery, readKafka, writeKafka };
