import { existsSync } from "node:fs";
import { withSlashes } from "../../base/util/platform.js";
import { respelled } from "./local.js";
import { schemeOf } from "./path.js";
import { onLocalDisk } from "./table.js";

export function isPlainName(name: string): boolean {
  return !/^\.{0,2}$|\//.test(withSlashes(name));
}

function isOnLocalDisk(given: string): boolean {
  const path = respelled(given);
  const file = schemeOf(path) ? onLocalDisk(path) : path;
  return file !== undefined && existsSync(file);
}

/** `path#alias` gives a file another name, as with `spark-submit`. A local path that exists may hold a `#` itself. */
export function splitAlias(entry: string): { source: string; alias?: string } {
  const cuts = Array.from(entry.matchAll(/(?<!^)#/g), ({ index }) => ({
    source: entry.slice(0, index),
    alias: entry.slice(index + 1),
  })).reverse();
  const found = cuts.find(({ source, alias }) => isPlainName(alias) && isOnLocalDisk(source));
  return found ?? (cuts.length === 0 || isOnLocalDisk(entry) ? { source: entry } : cuts[0]);
}
