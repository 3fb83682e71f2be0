import { mapConcurrently, SpindleError, showValue } from "../../core/internal.js";
import type { KafkaClient, Place } from "./client.js";
import type { OptionReader } from "./options.js";

export const topicOptions = ["subscribe", "subscribePattern", "assign"];
export const startOptions = ["startingOffsets", "startingTimestamp"];
export const endOptions = ["endingOffsets", "endingTimestamp"];

/** A time gives the first offset at or after it, or -1 if there is none. */
export function offsetsAt(
  client: KafkaClient,
  places: readonly Place[],
  when: "earliest" | "latest" | number,
  signal?: AbortSignal,
): Promise<number[]> {
  const timestamp = BigInt(when === "earliest" ? -2 : when === "latest" ? -1 : when);
  return mapConcurrently(places, async (place) => {
    const topics = [
      { name: place.topic, partitions: [{ partitionIndex: place.partition, currentLeaderEpoch: -1, timestamp }] },
    ];
    const reply = await client.atLeader(place, "find the offsets of", signal, (connection) =>
      client.library.listOffsetsV7.api.async(connection, -1, Number(client.brokers.readsCommitted), topics),
    );
    return Number(reply.topics[0].partitions[0].offset);
  });
}

function parseJson(option: string, text: string, example: string): Record<string, Record<string, number>> {
  try {
    const parsed = JSON.parse(text);
    const isNumbers = (item: unknown): boolean =>
      typeof item === "object" && Object.values(item as object).every(Number.isSafeInteger);
    if (typeof parsed === "object" && Object.values(parsed).every(isNumbers)) return parsed;
  } catch {
    // The error below says more than the parser's.
  }
  throw new SpindleError(`The option ${option} must be ${example}, not ${showValue(text)}.`);
}

/** Which partitions the options name. The answer changes as topics and partitions are added. */
export function subscriptionOf(options: OptionReader): {
  title: string;
  places(client: KafkaClient, signal?: AbortSignal): Promise<Place[]>;
} {
  const given = topicOptions.filter((name) => options.text(name));
  if (given.length !== 1)
    throw new SpindleError("Kafka needs exactly one of the options subscribe, subscribePattern and assign.");
  const title = options.text(given[0]) as string;
  if (given[0] === "assign") {
    const assigned = Object.entries(parseJson("assign", title, 'JSON such as {"topic":[0,1]}'));
    return {
      title,
      places: async () =>
        assigned.flatMap(([topic, numbers]) => Object.values(numbers).map((partition) => ({ topic, partition }))),
    };
  }
  const pattern = given[0] === "subscribePattern" ? new RegExp(`^(?:${title})$`) : undefined;
  const names = pattern
    ? null
    : [
        ...new Set(
          title
            .split(",")
            .map((name) => name.trim())
            .filter(Boolean),
        ),
      ];
  return {
    title,
    places: async (client, signal) =>
      [...(await client.topics(names, signal))]
        .filter(([topic]) => pattern?.test(topic) ?? true)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .flatMap(([topic, count]) => Array.from({ length: count }, (_, partition) => ({ topic, partition }))),
  };
}

export type Position = (client: KafkaClient, places: readonly Place[], signal?: AbortSignal) => Promise<number[]>;

/** Where reading starts or ends, by `startOptions` or `endOptions`. */
export function positionOf(
  options: OptionReader,
  [offsetsName, timeName]: readonly string[],
  fallback: "earliest" | "latest",
): Position {
  const time = options.count(timeName);
  if (time !== undefined) {
    return async (client, places, signal) => {
      const latest = await offsetsAt(client, places, "latest", signal);
      return (await offsetsAt(client, places, time, signal)).map((offset, place) =>
        offset < 0 ? latest[place] : offset,
      );
    };
  }
  const text = options.text(offsetsName) ?? fallback;
  const word = text.trim().toLowerCase();
  if (word === "earliest" || word === "latest")
    return (client, places, signal) => offsetsAt(client, places, word, signal);
  const chosen = parseJson(offsetsName, text, 'earliest, latest, or JSON such as {"topic":{"0":23,"1":-2}}');
  return (client, places, signal) =>
    mapConcurrently(places, async (place) => {
      const offset = chosen[place.topic]?.[place.partition];
      if (offset === undefined) {
        throw new SpindleError(
          `${offsetsName} lacks partition ${place.partition} of ${place.topic}. Give it -2 for the earliest offset, or -1 for the latest.`,
        );
      }
      return offset >= 0
        ? offset
        : (await offsetsAt(client, [place], offset === -2 ? "earliest" : "latest", signal))[0];
    });
}
