// The entry point `sql-files`: what tasks need to read and write files. Each format loads when it is first used.
import "../../../index.js";
import { shipByName } from "../../../core/internal.js";
import { readParts, surveyParts } from "./read-task.js";
import { writeBatches } from "./write-task.js";

export { readParts, surveyParts, writeBatches };

shipByName("sql-files", { readParts, surveyParts, writeBatches }, "sql-files");
