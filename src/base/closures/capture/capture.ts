import { types } from "node:util";
import { Kind, type Reference } from "../format.js";
import { captureAs, type Hooks, refuseCapture } from "../hooks.js";
import { symbolId } from "../identities.js";
import { internalSlots } from "../inspector.js";
import { referenceTo, refreshReferences } from "../modules/references.js";
import { FunctionWriter } from "./functions.js";
import { Graph, Refusal, Synthetic } from "./graph.js";
import { writeObject } from "./objects.js";
import { lineageOf, ownerOf, withArticle } from "./prototypes.js";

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
}

let captures = 0;

/** Copies a graph of data and functions, with the values that their variables have now. */
export function capture(value: unknown, options: CaptureOptions): Uint8Array {
  return captureIn({ ...options, isDriver: true, sequence: ++captures }, value);
}

export function captureIn(mode: CaptureMode, value: unknown): Uint8Array {
  refreshReferences();
  return new Capture(mode).run(value);
}

class Capture {
  private readonly graph = new Graph();
  private readonly functions: FunctionWriter;
  private written = 0;

  constructor(private readonly mode: CaptureMode) {
    this.functions = new FunctionWriter(this.graph, mode.label, mode.isDriver);
  }

  run(value: unknown): Uint8Array {
    const root = this.graph.slot(value);
    this.writePending();
    this.functions.finish();
    this.writePending();
    return this.graph.finish(root, this.mode.sequence);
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
        else throw error instanceof Refusal ? graph.explain(mode.label, error.message) : error;
      }
    }
  }

  private alias(id: number, value: unknown): void {
    this.graph.begin(id, Kind.alias);
    this.graph.putValue(value);
  }

  private reference(id: number, reference: Reference): void {
    this.graph.begin(id, Kind.reference);
    this.graph.putAtom(reference);
  }

  private write(id: number, value: object | symbol): void {
    const { graph } = this;
    const reference = referenceTo(value);
    if (reference) {
      this.reference(id, reference);
    } else if (typeof value === "symbol") {
      const key = Symbol.keyFor(value);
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
  }

  private writeInstance(id: number, value: object & Hooks): void {
    const { graph } = this;
    if (value === process.env) {
      this.alias(id, { ...process.env });
      return;
    }
    const owner = Object.hasOwn(value, "constructor") ? ownerOf(value) : undefined;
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
      if (substitute !== value) return void this.alias(id, substitute);
      if (value[refuseCapture]) throw new Refusal(`${withArticle(name)}. ${value[refuseCapture]}`);
    }
    writeObject(graph, id, value);
  }
}
