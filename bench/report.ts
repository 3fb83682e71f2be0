// Writes the figures of docs/performance.md, its chart and the README from bench/results:  npm run bench:report
// A file of RDD results, given as the argument, is published first.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../scripts/setup/cache.js";
import { messageOf } from "../src/base/util/errors.js";
import { publishedFolder, publishRdd } from "./harness/published.js";
import { readResults } from "./harness/results.js";
import { filesShowing } from "./page/files.js";

try {
  if (process.argv.length > 3) throw new Error("Usage: npm run bench:report [-- RESULTS.json]");
  if (process.argv[2]) publishRdd(readResults(process.argv[2]));
  for (const [path, text] of Object.entries(filesShowing(publishedFolder))) {
    writeFileSync(join(projectRoot, path), text);
    console.error(`Wrote ${path}`);
  }
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
