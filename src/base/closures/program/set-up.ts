import { createRequire } from "node:module";
import type { AnyNode } from "acorn";
import { log } from "../../util/log.js";
import type { Notes } from "../capture/notes.js";
import type { SetUpStep } from "../format.js";
import { currentScripts, knownScripts } from "../inspector.js";
import { packageRootOf } from "../modules/loading.js";
import { vitestModule } from "../modules/vitest.js";
import { markApplied } from "../revive/prelude.js";
import { pathOf } from "../source/source-maps.js";
import { sourceOf } from "../source/syntax.js";
import { type Import, importIn, packageOfImport } from "./imports.js";
import { programModules } from "./modules.js";
import { actsIn, Unfollowable } from "./nodes.js";
import { familyOf, isSelfContained, outsideName, packageName, packageOfReference } from "./outside.js";
import { hasPreloads, isPreloaded } from "./preload.js";
import { hasRun, isUnderWay } from "./progress.js";
import { captureReplica, evaluate } from "./remake.js";
import { packageAlong, replicaOf } from "./replica.js";
import { type Candidate, candidatesIn } from "./set-up-candidates.js";

/** A candidate that tasks can repeat, with what its own code names. */
interface Prepared {
  step: SetUpStep;
  readonly notes?: Notes;
}

const largestStepBytes = 1 << 20;
const prepared = new WeakMap<Candidate, Prepared | Unfollowable>();
const listed = new WeakSet<Candidate>();
const warned = new WeakSet<Candidate>();
/** Set-up that earlier tasks did for themselves, oldest first. */
const fromTasks = new Set<Candidate>();
let steps = 0;

function numbered(step: Omit<SetUpStep, "id">): SetUpStep {
  markApplied(++steps);
  return { ...step, id: steps };
}

/** The file that an import loaded on the driver. */
function fileOf(imported: Import): string {
  const { from, specifier, way } = imported;
  const viaVitest = way === "vitest" ? vitestModule(specifier)?.file : undefined;
  if (viaVitest) return pathOf(viaVitest);
  const root = packageOfImport(imported);
  const loaded = knownScripts().filter(({ file }) => packageRootOf(file) === root);
  try {
    const file = createRequire(from.script.file).resolve(pathOf(specifier));
    if (loaded.some((script) => script.file === file)) return file;
    // `import` may have chosen another build of the same file.
    const stem = (name: string): string => name.replace(/\.[cm]?js$/, "");
    return (loaded.find((script) => stem(script.file) === stem(file)) ?? loaded[0])?.file ?? file;
  } catch {
    if (loaded.length > 0) return loaded[0].file;
    throw new Unfollowable(`Spindle cannot follow its import of ${specifier}`);
  }
}

function replicate(candidate: Candidate, decorated: object | undefined): () => unknown {
  const { module, node, decoration } = candidate;
  const text = module.textOf(node);
  if (!decoration) return replicaOf(module, [node], { body: text }, evaluate);
  // The class arrives as the decorator left it, so only what the decorator tells its package is wanted.
  const { className, isStatic, member } = decoration;
  const target = isStatic ? "$spindleClass" : "$spindleClass.prototype";
  const key = JSON.stringify(member);
  const rest = member === undefined ? "" : `, ${key}, Object.getOwnPropertyDescriptor(${target}, ${key})`;
  const body = `return ($spindleClass) => (${text})?.(${target}${rest});`;
  const make = replicaOf(module, [node], { body, known: new Map([[className, decorated]]) }, evaluate);
  return () => (make() as (type: unknown) => unknown)(decorated);
}

/** Set-up gets the values that objects have now, which are not what it saw if later statements have changed them. */
function checkUnchanged({ module, statement }: Candidate): void {
  for (const [name, { members }] of module.usage(statement).names) {
    const declaration = module.find(name);
    if (!declaration || declaration.known || importIn(module, declaration.value)) continue;
    const changes = (other: AnyNode): boolean =>
      actsIn(other).some(
        ({ path, isAssignment, isInFunction }) =>
          isAssignment && !isInFunction && path[0] === name && (!members || !path[1] || members.has(path[1])),
      );
    const later = module
      .usersOf(name)
      .find((other) => other.start > statement.start && changes(other) && hasRun(module, other));
    if (later && !packageAlong(module, [name])) {
      throw new Unfollowable(`${module.placeOf(later)} has changed ${name} since`);
    }
  }
}

/** What a package can do is judged by its loaded files, so those that a statement has loaded must be known. */
function listFilesOf(candidate: Candidate): void {
  if (!listed.has(candidate)) currentScripts();
  listed.add(candidate);
}

function prepare(candidate: Candidate, decorated?: object): Prepared {
  const { module, node, imported } = candidate;
  const place = module.placeOf(node);
  listFilesOf(candidate);
  if (imported) return { step: numbered({ place, file: fileOf(imported) }) };
  if (!candidate.decoration && !candidate.isInFunction) checkUnchanged(candidate);
  const { bytes, notes } = captureReplica(replicate(candidate, decorated));
  if (bytes.length > largestStepBytes) throw new Unfollowable("it uses too much data to go with every job");
  // Storing a value runs nothing, whatever the package could do with it later.
  if (!candidate.onlyStores) {
    const outside = notes.loadsModules
      ? "require"
      : [...notes.references].map((each) => outsideName(each)).find(Boolean);
    if (outside) throw new Unfollowable(`it uses ${outside}, and might repeat an outside effect`);
  }
  return { step: numbered({ place, bytes }), notes };
}

function outcomeOf(candidate: Candidate, decorated?: object): Prepared | Unfollowable {
  if (!prepared.has(candidate)) {
    try {
      prepared.set(candidate, prepare(candidate, decorated));
    } catch (error) {
      if (!(error instanceof Unfollowable)) throw error;
      prepared.set(candidate, error);
    }
  }
  return prepared.get(candidate) as Prepared | Unfollowable;
}

function warn(candidate: Candidate, message: string): void {
  if (warned.has(candidate)) return;
  warned.add(candidate);
  const names = [...candidate.packages].map(packageName).join(" and ");
  log.warn(
    `${candidate.module.placeOf(candidate.node)} acts on ${names}, which tasks use too, ${message}. If tasks depend on ` +
      "it, put it in a file of its own, and name that with --preload or spindle.preload.",
  );
}

const contains = (outer: AnyNode, inner: AnyNode): boolean => outer.start <= inner.start && inner.end <= outer.end;

/** Gathers the set-up for one capture. Set-up can name further packages and classes, so it goes on until none is new. */
class Gathering {
  readonly found = new Map<Candidate, Prepared>();
  readonly packages = new Set<string>();
  private readonly classes = new Set<object>();

  constructor(candidates: readonly Candidate[], notes: Notes) {
    this.add(notes);
    for (let before = -1; before !== this.found.size; ) {
      before = this.found.size;
      for (const candidate of candidates) if (!this.found.has(candidate)) this.consider(candidate);
    }
  }

  names({ packages }: Candidate): boolean {
    return [...packages].some((root) => this.packages.has(root));
  }

  private add({ references, packages, classes }: Notes): void {
    for (const root of [...packages, ...Array.from(references, packageOfReference)]) {
      if (root && !this.packages.has(root)) for (const member of familyOf(root)) this.packages.add(member);
    }
    for (const type of classes) this.classes.add(type);
  }

  private consider(candidate: Candidate): void {
    const { module, statement, decoration } = candidate;
    const decorated = decoration && [...this.classes].find((type) => sourceOf(type) === decoration.classSource);
    if (!(decoration ? decorated : this.isWanted(candidate)) || !hasRun(module, statement)) return;
    const outcome = outcomeOf(candidate, decorated);
    if (outcome instanceof Unfollowable) return;
    this.found.set(candidate, outcome);
    if (outcome.notes) this.add(outcome.notes);
  }

  private isWanted(candidate: Candidate): boolean {
    if (candidate.isInFunction) return fromTasks.has(candidate) && this.names(candidate);
    if (!candidate.imported) return this.names(candidate);
    const [root] = candidate.packages;
    if (this.packages.has(root)) return candidate.isBare === true;
    // A plug-in extends the package that it depends on, and a polyfill extends the language.
    const isPlugIn = [...familyOf(root)].some((member) => this.packages.has(member));
    const isPolyfill = candidate.isBare && this.found.size + this.packages.size > 0 && !/dotenv|register/.test(root);
    if (!(isPlugIn || isPolyfill) || !hasRun(candidate.module, candidate.statement)) return false;
    listFilesOf(candidate);
    return isSelfContained(root);
  }

  /** Whether replayed code already has this candidate in it. */
  covers({ module, node }: Candidate): boolean {
    const text = module.textOf(node);
    return [...this.found].some(
      ([other, { notes }]) =>
        (other.module === module && contains(other.node, node)) ||
        [...(notes?.sources ?? [])].some((each) => each.includes(text)),
    );
  }
}

/** Set-up inside a task stays on its thread. So that threads agree, later jobs get it on all of them. */
function spreadLater(candidate: Candidate): void {
  const outcome = candidate.usesLocals ? new Unfollowable("it depends on the task") : outcomeOf(candidate);
  if (outcome instanceof Unfollowable) {
    warn(candidate, "inside a task. That changes the package on some threads only, for later tasks too");
    return;
  }
  warned.add(candidate);
  queueMicrotask(() => {
    if ([...fromTasks].at(-1) === candidate) return;
    outcome.step = numbered(outcome.step);
    fromTasks.delete(candidate);
    fromTasks.add(candidate);
  });
}

function report(gathering: Gathering, candidate: Candidate, notes: Notes): void {
  const { module, node, isInFunction } = candidate;
  if (candidate.imported || !gathering.names(candidate)) return;
  const outcome = prepared.get(candidate);
  if (!isInFunction) {
    const isTold = outcome instanceof Unfollowable && !candidate.isIndirect;
    if (isTold) warn(candidate, `but tasks do not repeat it, because ${outcome.message}`);
    else if (!outcome && !candidate.isIndirect && !warned.has(candidate) && isUnderWay(module, candidate.statement)) {
      warn(candidate, "but tasks do not repeat it, because the same statement also runs the job");
    }
  } else if ([...notes.sources].some((source) => source.includes(module.textOf(node)))) spreadLater(candidate);
  else if (!candidate.isInCallback && !gathering.covers(candidate)) {
    warn(candidate, "but tasks do not repeat it, because it is not at the top level of its file");
  }
}

/** What a thread must do, once, so that the packages which captured code names behave as they do on the driver. */
export function setUpFor(notes: Notes): SetUpStep[] {
  const namesPackages = notes.packages.size > 0 || [...notes.references].some(([from]) => from === "package");
  if (!namesPackages && notes.classes.size === 0) return [];
  const candidates = programModules(namesPackages)
    .flatMap(candidatesIn)
    .filter(
      ({ module, node, decoration, isInFunction }) =>
        !hasPreloads() || decoration || isInFunction || !isPreloaded(module.sourceOf(node).file),
    );
  const gathering = new Gathering(candidates, notes);
  for (const candidate of candidates) report(gathering, candidate, notes);
  const ordered = [...candidates.filter(({ isInFunction }) => !isInFunction), ...fromTasks];
  return ordered.flatMap((candidate) => gathering.found.get(candidate)?.step ?? []);
}
