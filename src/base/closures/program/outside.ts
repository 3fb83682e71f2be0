import { readFileSync } from "node:fs";
import { sep } from "node:path";
import { withSlashes } from "../../util/platform.js";
import type { Reference } from "../format.js";
import { knownScripts } from "../inspector.js";
import { packageRootOf } from "../modules/loading.js";
import { dependencyNames, findPackage } from "../modules/package-tree.js";

// Code is run a second time only if it has no means of touching anything outside its thread. What it looks like does
// not count: `fsExtra.removeSync(out)` looks just like `dayjs.extend(utc)`.

const harmlessModules = /^(assert|buffer|crypto|events|path|querystring|string_decoder|url|util|zlib)(\/|$)/;
const outsideGlobals =
  /^(console|process|fetch|global|globalThis|eval|Function|set(Timeout|Interval|Immediate)|queueMicrotask|WebSocket|BroadcastChannel|WebAssembly)$/;

const loads = (names: string): string => String.raw`(?:\(|\bfrom|\bimport)\s*["'\x60](?:node:)?(?:${names})["'\x60]`;
const outsideModule = new RegExp(
  String.raw`(?:require\w*|import|getBuiltinModule|\b\w)\s*${loads("child_process|cluster|dgram|http2?|https|net|tls|worker_threads|sqlite|wasi")}` +
    String.raw`|\bfrom\s*["'](?:node:)?(?:child_process|cluster|dgram|http2?|https|net|tls|worker_threads|sqlite|wasi)["']`,
);
const outsideCall =
  /\b(?:globalThis|global|window|self)\.fetch\b|[=?|:]\s*fetch\s*[,;)\n]|new (?:WebSocket|XMLHttpRequest)\b|process\.(?:kill|exit|dlopen|chdir|send|std(?:out|err)\.write)\b|\.node["'`]\s*\)/m;
const fileModule = new RegExp(loads("fs|fs/promises"));
const fileChange =
  /\b(?:(?:write|append|copy)File|createWriteStream|mkdir|mkdtemp|rmdir|unlink|symlink|l?ch(?:mod|own)|utimes)(?:Sync)?\b|\b(?:rm|cp|open|write|rename|link|truncate)Sync\b|\b(?:fs\w*|promises)(?:\.default)?\.(?:rm|cp|open|write|rename|link|truncate)\b|\b(?:rm|cp|open|rename|link|truncate)\b[^;\n]*\}\s*(?:from|=\s*require\()\s*["'](?:node:)?fs/;

interface Abilities {
  readonly reachesOutside: boolean;
  readonly loadsFiles: boolean;
  readonly changesFiles: boolean;
}

const abilities = new Map<string, Abilities>();
const families = new Map<string, Set<string>>();

/** A method that is merely named `fetch` has a body after its parameters. */
function callsFetch(text: string): boolean {
  return [...text.matchAll(/(?<![\w$.#"'`])fetch\s*\(/g)].some((match) => {
    let at = match.index + match[0].length;
    for (let depth = 1; depth > 0 && at < text.length; at++)
      depth += Number(text[at] === "(") - Number(text[at] === ")");
    return text[at - 2] !== "(" && !/^\s*\{/.test(text.slice(at, at + 16));
  });
}

function abilitiesOf(file: string): Abilities {
  let found = abilities.get(file);
  if (!found) {
    let text: string | undefined;
    try {
      text = readFileSync(file, "latin1").replace(/^\s*(?:\/\/|\*\s|\/\*\*\s*$).*$/gm, "");
    } catch {
      // What cannot be read is taken to be able to do anything.
    }
    found = {
      reachesOutside: text === undefined || outsideModule.test(text) || outsideCall.test(text) || callsFetch(text),
      loadsFiles: fileModule.test(text ?? ""),
      changesFiles: fileChange.test(text ?? ""),
    };
    abilities.set(file, found);
  }
  return found;
}

/** A package and all that it depends on, as roots with a final separator. */
export function familyOf(root: string): Set<string> {
  let family = families.get(root);
  if (!family) {
    family = new Set([root]);
    for (const member of family) {
      for (const name of dependencyNames(member)) {
        const found = name === "spindle" ? undefined : findPackage(name, member);
        if (found) family.add(found.root + sep);
      }
    }
    families.set(root, family);
  }
  return family;
}

const nativeLoaders = /[\\/](bindings|node-gyp-build[\w-]*|node-addon-api|node-pre-gyp|detect-libc)[\\/]$/;

/**
 * Whether no loaded file of a package, or of its dependencies, has a way to write files, use the network or start a
 * process. A statement that has run on the driver has loaded all that it needs.
 */
export function isSelfContained(root: string): boolean {
  const family = familyOf(root);
  if ([...family].some((member) => nativeLoaders.test(member))) return false;
  const all = knownScripts()
    .filter(({ file }) => family.has(packageRootOf(file) ?? ""))
    .map(({ file }) => abilitiesOf(file));
  if (all.some((file) => file.reachesOutside)) return false;
  return !(all.some((file) => file.loadsFiles) && all.some((file) => file.changesFiles));
}

export function packageName(root: string): string {
  return withSlashes(root.slice(root.lastIndexOf("node_modules") + "node_modules/".length, -1));
}

export function packageOfReference(reference: Reference | undefined): string | undefined {
  return reference?.[0] === "package" ? packageRootOf(reference[1]) : undefined;
}

/** How a message names the reference, if code could have an outside effect through it. */
export function outsideName(reference: Reference, trusted: ReadonlySet<string> = new Set()): string | undefined {
  const [from, module, first] = reference;
  if (from === "global") return outsideGlobals.test(first) ? first : undefined;
  if (from === "node") return harmlessModules.test(module) ? undefined : `node:${module}`;
  if (from === "engine") return /^(values|errors)\.|SpindleError$/.test(first) ? undefined : "Spindle";
  const root = packageOfReference(reference) ?? module;
  return trusted.has(root) || isSelfContained(root) ? undefined : `the package ${packageName(root)}`;
}
