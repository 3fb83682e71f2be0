import { messageOf } from "../../base/util/errors.js";
import { type OperatorInfo, queryIdProperty } from "../../monitoring/events/events.js";
import { sessionOf } from "../rdd/internals.js";

export interface QueryReport {
  /** For example `show at etl.ts:12`. */
  readonly name: string;
  readonly text?: string;
  /** Asked for once the query has ended. */
  operators(): OperatorInfo[];
}

/** Shows `run` as one query in the UI and the event log. Its jobs get the local properties of this moment. */
export async function reportQuery<T>(
  context: object,
  { name, text, operators }: QueryReport,
  run: () => Promise<T>,
): Promise<T> {
  const { driver } = sessionOf(context);
  const queryId = driver.nextQueryId++;
  const properties = {
    ...(driver.queryProperties.getStore() ?? driver.properties),
    [queryIdProperty]: String(queryId),
  };
  driver.reporter.post("queryStart", { queryId, name, text });
  try {
    const result = await driver.queryProperties.run(properties, run);
    driver.reporter.post("queryEnd", { queryId, operators: operators() });
    return result;
  } catch (error) {
    driver.reporter.post("queryEnd", { queryId, error: messageOf(error), operators: operators() });
    throw error;
  }
}
