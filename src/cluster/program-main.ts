import { rmSync, writeSync } from "node:fs";
import { Socket } from "node:net";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { setFlagsFromString } from "node:v8";
import { launchSettings, launchSettingsVariable } from "../base/conf/launch.js";
import { describeFailure } from "../base/util/failure.js";
import { isWindows } from "../base/util/platform.js";
import { entryPath } from "../base/util/runtime.js";

// The process that `startProgram` starts: `node program.js SOURCE ARGS...`. Over a pipe, its parent says where
// the bundle is, and hears of an uncaught error.

const parentPipe = 3;
const maxReportLength = 8000;
const scratchFolder = dirname(process.env[launchSettingsVariable] as string);

// The pipe closes when the parent has been killed, and then nobody else would end the program or tidy up.
const parent = new Socket({ fd: parentPipe })
  .on("error", () => {})
  .on("close", () => {
    process.once("exit", () => rmSync(scratchFolder, { recursive: true, force: true }));
    process.exit(1);
  })
  .setEncoding("utf8");
const mainFile = new Promise<string>((resolve) => {
  let line = "";
  parent.on("data", (text) => {
    line += text;
    if (line.endsWith("\n")) resolve(JSON.parse(line));
  });
});

process.on("uncaughtException", (error) => {
  // The program handles it itself.
  if (process.listenerCount("uncaughtException") > 1) return;
  const text = describeFailure(error);
  process.stderr.write(`${text}\n`);
  try {
    // On Windows the write would wait behind the read that is under way, and no parent there wants the report.
    if (!isWindows) writeSync(parentPipe, text.slice(0, maxReportLength));
  } finally {
    process.exit(1);
  }
});

// While this flag stands, V8 refuses the compiled code of Node's own modules. Only the program's threads still need it.
const heapFlag = process.execArgv.findLast((flag) => /^--max[-_]old[-_]space[-_]size=/.test(flag));
setFlagsFromString("--max-old-space-size=0");
const [{ Settings }, { findMaster }] = await Promise.all([import("../base/conf/settings.js"), import("./managers.js")]);
const master = findMaster(new Settings(launchSettings()));
master?.manager.prepare?.(master.settings);

process.argv.splice(1, 1);
const [main] = await Promise.all([mainFile, import(pathToFileURL(entryPath("index")).href)]);
parent.unref();
if (heapFlag) setFlagsFromString(heapFlag);
await import(pathToFileURL(main).href);
