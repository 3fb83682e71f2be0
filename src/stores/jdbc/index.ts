// `spindle/jdbc`. Everything exported here is a promise to users.
import "../../index.js";
import { shipByName } from "../../core/internal.js";
import { JdbcRDD, TableRDD } from "./reading.js";
import { stageRows } from "./staging.js";

export type { Database } from "./address.js";
export { JdbcRDD, type QueryOptions, type ReadTableOptions, type Row, readTable } from "./reading.js";
export type { TableName } from "./session.js";
export { type WriteTableOptions, writeTable } from "./writing.js";

shipByName("jdbc", { JdbcRDD, TableRDD, stageRows }, "jdbc");
