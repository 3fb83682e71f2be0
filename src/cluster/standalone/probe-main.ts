import { json } from "node:stream/consumers";
import { Settings } from "../../base/conf/settings.js";
import { executorSize } from "../executor-process.js";
import { withAccess } from "./access.js";
import { timesFitting } from "./records.js";

// Prints how many cores an application that sets no limit would have, if it had the cluster to itself.

const settings = new Settings((await json(process.stdin)) as Record<string, string>);
const { workers, defaultCores } = await withAccess(settings, (access) => access.describe("none", 0));
const size = executorSize(settings);
const fitting = workers.filter(({ state }) => state === "ALIVE").map((worker) => timesFitting(size, worker));
const cores = fitting.reduce((sum, count) => sum + count * size.cores, 0);
process.stdout.write(String(Math.min(cores, defaultCores ?? cores)), () => process.exit(0));
