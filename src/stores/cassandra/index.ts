// `spindle/cassandra`. Everything exported here is a promise to users.
import "../../index.js";
import { shipByName } from "../../core/internal.js";
import { joinPartition } from "./joining.js";
import { readSplit } from "./reading.js";
import { sendRows } from "./sending.js";

export type { Cassandra } from "./address.js";
export { type JoinTableOptions, joinTable, leftJoinTable } from "./joining.js";
export type { Row, SelectOptions } from "./query.js";
export { type ReadTableOptions, readTable } from "./reading.js";
export type { Consistency } from "./session.js";
export type { TableName } from "./table.js";
export { type WriteTableOptions, writeTable } from "./writing.js";

shipByName("cassandra", { joinPartition, readSplit, sendRows }, "cassandra");
