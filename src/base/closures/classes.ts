import { createHash } from "node:crypto";
import { SpindleError } from "../util/errors.js";
import type { ClassTable } from "../values/class-table.js";
import { captureIn } from "./capture/capture.js";
import { hiddenStateReason } from "./capture/objects.js";
import { lineageOf, ownerOf, withArticle } from "./capture/prototypes.js";
import type { Reference } from "./format.js";
import { type Hooks, refuseCapture } from "./hooks.js";
import { assignClassId, classWithId, knownClassId } from "./identities.js";
import { referenceTo, refreshReferences, resolveReference } from "./modules/references.js";
import { revive } from "./revive/revive.js";

export interface DriverClasses extends ClassTable {
  /** The class with the variables and statics that it has now. */
  definitionOf(id: string): Uint8Array;
  /** Takes note of a class that was defined inside a task. */
  define(id: string, definition: Uint8Array): void;
}

export interface WorkerClasses extends ClassTable {
  /** Call as a task starts. In a new stage, the classes of records get the values that they now have on the driver. */
  enterStage(stageId: number): void;
}

/** Blocking calls to the driver's table. */
export interface RemoteClasses {
  fetch(id: string): Uint8Array;
  publish(id: string, definition: Uint8Array): void;
}

// An id is a reference in JSON, a digest of the definition of a class made in a task, or the id of a driver's class.
const isReference = (id: string): boolean => id.startsWith("[");
const isFromTask = (id: string): boolean => id.startsWith("task:");

/** The codec copies these itself. */
const copyableBases = [Array, Map, Set, Error, Date, RegExp, Object.getPrototypeOf(Uint8Array)];

/** Throws unless instances can travel. Returns the id of a class that every process can load by itself. */
function sharedId(prototype: object & Hooks): string | undefined {
  refreshReferences();
  const lineage = lineageOf(prototype);
  const kind = withArticle(lineage.name);
  if (refuseCapture in prototype) {
    throw new SpindleError(`A record holds ${kind}. ${prototype[refuseCapture] ?? "It exists only on the driver."}`);
  }
  if (lineage.hiddenState) throw new SpindleError(`A record holds ${hiddenStateReason(lineage)}`);
  if (lineage.isNative && !copyableBases.some((base) => prototype === base.prototype || prototype instanceof base)) {
    throw new SpindleError(
      `A record holds ${kind}, whose state belongs to one process. Turn it into plain data first.`,
    );
  }
  const reference = referenceTo(ownerOf(prototype) ?? prototype);
  return reference && JSON.stringify(reference);
}

/** A class stands for its prototype. An object that was given to `Object.create` stands for itself. */
function asPrototype(value: unknown): object {
  return typeof value === "function" ? value.prototype : (value as object);
}

function define(value: object, isDriver: boolean): Uint8Array {
  const label = `The class ${lineageOf(asPrototype(value)).name} of a record`;
  return captureIn({ label, isDriver, sequence: 0 }, value);
}

/** Remembers both directions. */
abstract class Table implements ClassTable {
  private readonly ids = new WeakMap<object, string>();
  private readonly prototypes = new Map<string, object>();

  protected abstract name(classOrPrototype: object): string;
  protected abstract find(id: string): unknown;

  idOf(prototype: object): string {
    let id = this.ids.get(prototype);
    if (id === undefined) {
      id = sharedId(prototype) ?? this.name(ownerOf(prototype) ?? prototype);
      this.ids.set(prototype, id);
      if (!this.prototypes.has(id)) this.prototypes.set(id, prototype);
    }
    return id;
  }

  prototypeOf(id: string): object {
    let prototype = this.prototypes.get(id);
    if (!prototype) {
      prototype = asPrototype(isReference(id) ? resolveReference(JSON.parse(id) as Reference) : this.find(id));
      this.prototypes.set(id, prototype);
      this.ids.set(prototype, id);
    }
    return prototype;
  }
}

class DriverTable extends Table implements DriverClasses {
  private readonly fromTasks = new Map<string, Uint8Array>();

  protected name(value: object): string {
    const id = assignClassId(value);
    // Refuses now, on the driver, what would otherwise fail in every task.
    define(value, true);
    return id;
  }

  protected find(id: string): unknown {
    const definition = this.fromTasks.get(id);
    const found = definition ? revive(definition) : classWithId(id);
    if (!found) throw new SpindleError(`A record is of a class that this program does not have (${id}).`);
    return found;
  }

  definitionOf(id: string): Uint8Array {
    return this.fromTasks.get(id) ?? define(this.find(id) as object, true);
  }

  define(id: string, definition: Uint8Array): void {
    if (!this.fromTasks.has(id)) this.fromTasks.set(id, definition);
  }
}

class WorkerTable extends Table implements WorkerClasses {
  private readonly published = new Set<string>();
  /** The driver's classes of which this thread may hold cached records. */
  private readonly inRecords = new Set<string>();
  private stageId: number | undefined;

  constructor(private readonly remote: RemoteClasses) {
    super();
  }

  protected name(value: object): string {
    const known = knownClassId(value);
    if (known !== undefined) {
      this.inRecords.add(known);
      return known;
    }
    // Each task makes such a class anew. Equal definitions get one id, so their instances can be equal keys.
    const definition = define(value, false);
    const id = `task:${createHash("sha256").update(definition).digest("base64url").slice(0, 20)}`;
    if (!this.published.has(id)) this.remote.publish(id, definition);
    this.published.add(id);
    return id;
  }

  protected find(id: string): unknown {
    if (!isFromTask(id)) this.inRecords.add(id);
    return revive(this.remote.fetch(id), { findClass: (other) => this.find(other) });
  }

  enterStage(stageId: number): void {
    if (stageId === this.stageId) return;
    this.stageId = stageId;
    for (const id of this.inRecords) {
      try {
        this.find(id);
      } catch {
        // The driver has dropped the class, or it can no longer travel; this stage need not be one that uses it.
        this.inRecords.delete(id);
      }
    }
  }
}

export function createDriverClasses(): DriverClasses {
  return new DriverTable();
}

export function createWorkerClasses(remote: RemoteClasses): WorkerClasses {
  return new WorkerTable(remote);
}
