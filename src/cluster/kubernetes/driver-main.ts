import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { resolve } from "node:path";
import { applyLogSettings } from "../../base/conf/logging.js";
import { Settings } from "../../base/conf/settings.js";
import { endingSignals } from "../../base/util/signals.js";
import { startProgram } from "../program-process.js";
import { withLocalizedFiles } from "../remote/driver-files.js";
import { KubernetesApi } from "./api/client.js";
import { type Leftovers, removeLeftovers } from "./leftovers.js";
import { type DriverPodLaunch, parcelFolder, programFolder, readLaunch } from "./pods/launch.js";
import { applicationLabels, labels, selector } from "./pods/names.js";
import { parcelSecretNames } from "./pods/parcel.js";
import { podVariables } from "./settings.js";

// The first process of a cluster-mode driver's pod. It runs the program as a child, and tidies up however that ends.

const launch = readLaunch<DriverPodLaunch>();
const settings = new Settings(launch.settings);
applyLogSettings(settings);
const scratchFolder = mkdtempSync(resolve("__spindle_driver__"));
const leftoversFile = resolve(scratchFolder, "leftovers");
writeFileSync(leftoversFile, "");
const { child, ended } = startProgram({
  main: resolve(programFolder, launch.main),
  source: launch.source,
  args: launch.args,
  settings: withLocalizedFiles(settings, launch.files),
  scratchFolder,
  environment: { [podVariables.leftoversFile]: leftoversFile },
});
for (const signal of endingSignals) process.on(signal, () => child.kill(signal));
const { code, signal, error } = await ended;

const applicationId = process.env[podVariables.applicationId] as string;
const parts = readdirSync(parcelFolder).filter((name) => name.startsWith("part-")).length;
const own: Leftovers = {
  labelSelector: selector({ ...applicationLabels(applicationId), [labels.role]: "executor" }),
  keepsStarted: true,
  secrets: parcelSecretNames(launch.parcelName, parts),
};
const noted = readFileSync(leftoversFile, "utf8").split("\n").slice(0, -1);
const api = new KubernetesApi(settings);
// A driver without the rights has said so already, and its pod owns all this.
await Promise.all([own, ...noted.map((line) => JSON.parse(line))].map((each) => removeLeftovers(api, each, false)));
try {
  if (error) writeFileSync("/dev/termination-log", error.slice(0, 2000));
} catch {
  // Kubernetes takes the end of the log instead.
}
process.exit(signal ? 128 + constants.signals[signal] : (code ?? 1));
