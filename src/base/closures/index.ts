import { SpindleError } from "../util/errors.js";
import { rulesOf } from "../values/class-codecs.js";
import { ValueMap } from "../values/value-map.js";
import { shipByName } from "./modules/references.js";

export { CallSite, callSite } from "./call-site.js";
export type { CaptureOptions } from "./capture/capture.js";
export { createDriverClasses, createWorkerClasses, type DriverClasses, type WorkerClasses } from "./classes.js";
export { describeError, type ErrorDescription, restoreError } from "./errors.js";
export { scriptPrefix } from "./format.js";
export { afterRevive, captureAs, refuseCapture } from "./hooks.js";
export { type PackageRequest, usePackageMirror } from "./modules/loading.js";
export { inMirror } from "./modules/mirror-paths.js";
export { type PackageList, type PackagePart, PackageSource } from "./modules/package-source.js";
export { runtimeStandIn } from "./modules/package-tree.js";
export { closeResources, runResourcesWith, usesResources } from "./per-thread.js";
export { capture } from "./program/index.js";
export { usePreloads } from "./program/preload.js";
export { revive } from "./revive/revive.js";
export { isEngineFile } from "./source/engine-code.js";
export { fieldsReadBy } from "./source/fields.js";
export { shipSourceMaps, tracePosition } from "./source/origins.js";
export { fastNumberName, textWrapperName } from "./source/speed-ups.js";
export { shipByName };

shipByName("errors", { SpindleError });
shipByName("values", { valueMapPrototype: ValueMap.prototype, rulesOf });
