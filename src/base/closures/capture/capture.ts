import { basename } from "node:path";
import { types } from "node:util";
import { codecOf, encodeInstance } from "../../values/class-codecs.js";
import { Kind, type Reference, type SetUpStep } from "../format.js";
import { captureAs, type Hooks, refuseCapture } from "../hooks.js";
import { symbolId } from "../identities.js";
import { internalSlots } from "../inspector.js";
import { packageRootOf } from "../modules/loading.js";
import { referenceTo, refreshReferences } from "../modules/references.js";
import { FunctionWriter } from "./functions.js";
import { Graph, type Link, Refusal, Synthetic, Variable } from "./graph.js";
import { Notes } from "./notes.js";
import { createInTask, writeObject } from "./objects.js";
import { preludeFor } from "./prelude.js";
import { classWith, isAddedByProgram, lineageOf, ownerOf, packageBehind, withArticle } from "./prototypes.js";

export interface CaptureOptions {
  /** Begins the message of a refusal, such as `map at etl.ts:12`. */
  readonly label: string;
  /** Returns what travels in place of an object, or the object itself. */
  replace?(object: object): unknown;
}

export interface CaptureMode extends CaptureOptions {
  /** The driver names its classes and sends them whole. A task only refers to those, and sends its own unnamed. */
  readonly isDriver: boolean;
  /** Of two captures of a class that meet in one task, that with the higher number gives it its values. */
  readonly sequence: number;
  /** If given, its result travels in place of what cannot. */
  standIn?(value: object | symbol): unknown;
  /** For a copy of the program's top-level code, of which the user is not to be warned. */
  readonly isReplica?: boolean;
  /** If it gives something, that travels in place of the reference. */
  fence?(reference: Reference): object | undefined;
  readonly remaker?: Remaker;
  setUpFor?(notes: Notes): SetUpStep[];
  /** Hears of the program's functions, through which the variables of their files can be read. */
  noteWitness?(scriptId: string, fn: object): void;
}

export interface Captured {
  readonly bytes: Uint8Array;
  readonly notes: Notes;
}

/** A captured function that makes an object again. A thread keeps one version of it for each key. */
export interface Remaking extends Captured {
  readonly key: string | undefined;
  readonly version: string;
}

/** Sends the declaration of an object in place of a copy. */
export interface Remaker {
  /** True if from now on an object on the trail will be made again. Otherwise perhaps why the one `at` cannot be. */
  choose(trail: readonly Link[]): true | { readonly at: number; readonly reason: string } | undefined;
  remake(value: object, isTrial: boolean): Remaking | undefined;
}

/** Thrown once the remaker has taken over an object of which a part is already written. */
class StartAgain extends Error {}

export function captureWithNotes(mode: CaptureMode, value: unknown): Captured {
  refreshReferences();
  for (;;) {
    try {
      return new Capture(mode).run(value);
    } catch (error) {
      if (!(error instanceof StartAgain)) throw error;
    }
  }
}

export function captureIn(mode: CaptureMode, value: unknown): Uint8Array {
  return captureWithNotes(mode, value).bytes;
}

class Capture {
  private readonly graph = new Graph();
  private readonly notes = new Notes();
  private readonly functions: FunctionWriter;
  private written = 0;

  constructor(private readonly mode: CaptureMode) {
    this.functions = new FunctionWriter(this.graph, this.notes, mode);
  }

  run(value: unknown): Captured {
    const { graph, notes, mode } = this;
    const root = graph.slot(value);
    this.writePending();
    this.functions.finish();
    this.writePending();
    const prelude = mode.setUpFor && preludeFor(notes, mode.setUpFor(notes));
    return { bytes: graph.finish(root, mode.sequence, prelude), notes };
  }

  /** Breadth first, so a refusal shows the shortest path. */
  private writePending(): void {
    const { graph, mode } = this;
    for (; this.written < graph.values.length; this.written++) {
      const id = this.written;
      graph.current = id;
      try {
        this.write(id, graph.values[id]);
      } catch (error) {
        if (mode.standIn) this.alias(id, mode.standIn(graph.values[id]));
        else throw error instanceof Refusal ? this.afterRefusal(error) : error;
      }
    }
  }

  private afterRefusal(refusal: Refusal): Error {
    const { graph, mode } = this;
    const trail = graph.trail();
    const isEngines = refuseCapture in Object(trail[trail.length - 1].value);
    const outcome = isEngines ? undefined : mode.remaker?.choose(trail);
    if (outcome === true) return new StartAgain();
    // The inside of a package's object means nothing to the user.
    const named = trail.findLastIndex(
      ({ step }) => step instanceof Variable && step.site && !step.isEngine && !packageRootOf(step.site.script.file),
    );
    const link = outcome
      ? trail[outcome.at]
      : trail.find(({ value }, at) => named >= 0 && at >= named && packageBehind(value));
    const root = link && !isEngines ? packageBehind(link.value) : undefined;
    if (!link || !root) return graph.explain(mode.label, `${refusal.message} ${outcome?.reason ?? ""}`.trim());
    graph.current = link.id;
    const kind = typeof link.value === "function" ? "a function" : "an object";
    const why = outcome?.reason ?? "Only what is declared at the top level of a file can be made again in a task.";
    return graph.explain(
      mode.label,
      `${kind} of the package ${basename(root)}, which cannot be copied. ${why} ${createInTask}`,
    );
  }

  private alias(id: number, value: unknown): void {
    this.graph.begin(id, Kind.alias);
    this.graph.putValue(value);
  }

  private reference(id: number, reference: Reference): void {
    const substitute = this.mode.fence?.(reference);
    this.notes.references.add(reference);
    this.notes.isFenced ||= substitute !== undefined;
    this.graph.begin(id, Kind.reference);
    this.graph.putAtom(substitute ? referenceTo(substitute) : reference);
  }

  private write(id: number, value: object | symbol): void {
    const { graph } = this;
    const reference = referenceTo(value);
    const remaking = typeof value === "symbol" ? undefined : this.mode.remaker?.remake(value, Boolean(this.mode.fence));
    if (reference && !(this.mode.isReplica && isAddedByProgram(value, reference))) {
      this.reference(id, reference);
    } else if (remaking) {
      this.notes.merge(remaking.notes);
      graph.begin(id, Kind.remade);
      for (const part of [remaking.key, remaking.version, remaking.bytes]) graph.putAtom(part);
    } else if (typeof value === "symbol") {
      const key = Symbol.keyFor(value);
      this.notes.hasSymbols = true;
      graph.begin(id, Kind.symbol);
      graph.putAtom(key === undefined ? symbolId(value) : undefined);
      graph.putAtom(value.description);
    } else if (types.isProxy(value)) {
      const [target, handler] = internalSlots(value, "[[Target]]", "[[Handler]]");
      if (!target) throw new Refusal("a revoked Proxy, which cannot be sent to a task.");
      graph.begin(id, Kind.proxy);
      graph.putValue(target);
      graph.putValue(handler);
    } else if (value instanceof Synthetic) {
      value.write();
    } else {
      const substitute = this.mode.replace ? this.mode.replace(value) : value;
      if (substitute !== value) this.alias(id, substitute);
      else if (typeof value === "function") this.writeFunction(id, value);
      else this.writeInstance(id, value);
    }
  }

  private writeFunction(id: number, fn: object): void {
    const reference = this.functions.write(id, fn);
    if (reference) this.reference(id, reference);
    // A copy of a package's closure takes copies of the package's own state along, so its declaration is safer.
    else if (this.functions.wasOfPackage && this.mode.remaker?.choose(this.graph.trail()) === true)
      throw new StartAgain();
  }

  private writeInstance(id: number, value: object & Hooks): void {
    const { graph } = this;
    if (value === process.env) {
      this.alias(id, { ...process.env });
      return;
    }
    const owner = Object.hasOwn(value, "constructor") && ownerOf(value) ? classWith(value) : undefined;
    if (owner) {
      graph.begin(id, Kind.prototype);
      graph.putValue(owner);
      return;
    }
    const prototype = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype && prototype !== Array.prototype) {
      // Looking at its class may reveal that the object is an export of the same package.
      const { name } = lineageOf(prototype);
      const reference = referenceTo(value);
      const substitute = !reference && value[captureAs] ? value[captureAs]() : value;
      if (reference) return void this.reference(id, reference);
      this.notes.hasSharedVariables ||= substitute !== value;
      if (substitute !== value) return void this.alias(id, substitute);
      const codec = this.mode.standIn ? undefined : codecOf(prototype);
      if (codec) {
        graph.begin(id, Kind.encoded);
        graph.putValue(classWith(prototype));
        graph.putValue(encodeInstance(value, codec));
        return;
      }
      // zod gives a class its methods when it makes the first instance, so a copy would arrive without any.
      if ("_zod" in value && "~standard" in value)
        throw new Refusal(`a zod schema, which cannot be copied. ${createInTask}`);
      if (value[refuseCapture]) throw new Refusal(`${withArticle(name)}. ${value[refuseCapture]}`);
    }
    writeObject(graph, id, value);
  }
}
