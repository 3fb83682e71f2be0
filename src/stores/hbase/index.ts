// `spindle/hbase`. Everything exported here is a promise to users.
import "../../index.js";
import { shipByName } from "../../core/internal.js";
import { sendMutations } from "./mutations.js";
import { HBaseRDD } from "./reading.js";

export type { HBaseGateway } from "./gateway.js";
export type { Delete, Mutation, Put } from "./mutations.js";
export type { Bytes } from "./names.js";
export { type ScanOptions, scanTable } from "./reading.js";
export type { HBaseRow } from "./scanner.js";
export { type SaveTableOptions, saveTable } from "./writing.js";

shipByName("hbase", { HBaseRDD, sendMutations }, "hbase");
