import { pathToFileURL } from "node:url";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { entryPath } from "../../base/util/runtime.js";
import { writeOutputDirectly } from "./direct-output.js";
import { useFastText } from "./fast-text.js";
import { TaskWorker } from "./worker.js";

writeOutputDirectly();
useFastText();
// Closures name the library's classes and functions, which register themselves as they load.
await import(pathToFileURL(entryPath("tasks")).href);
new TaskWorker(parentPort as MessagePort, workerData);
