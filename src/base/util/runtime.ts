import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

declare const SPINDLE_VERSION: string | undefined;

export const version: string = typeof SPINDLE_VERSION === "string" ? SPINDLE_VERSION : "unbuilt";

/** The flat `dist` folder that this code was loaded from. */
export const runtimeFolder: string = dirname(fileURLToPath(import.meta.url));

/** The path of an entry point listed in `scripts/build.mjs`. */
export function entryPath(name: string): string {
  return join(runtimeFolder, `${name}.js`);
}

/** A bundled program finds the runtime under this global symbol, wherever either of them has been put. */
export const runtimeFolderKey = "spindle.runtimeFolder";
Reflect.set(globalThis, Symbol.for(runtimeFolderKey), runtimeFolder);
