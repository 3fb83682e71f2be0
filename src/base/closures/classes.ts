import { createHash } from "node:crypto";
import { SpindleError } from "../util/errors.js";
import { codecOf, noteClass } from "../values/class-codecs.js";
import type { ClassTable } from "../values/class-table.js";
import { captureIn } from "./capture/capture.js";
import { hiddenStateReason } from "./capture/objects.js";
import { classWith, lineageOf, ownerOf, withArticle } from "./capture/prototypes.js";
import type { Reference } from "./format.js";
import { type Hooks, refuseCapture } from "./hooks.js";
import { assignClassId, classWithId, knownClassId, revivedLately } from "./identities.js";
import { referenceTo, refreshReferences, resolveReference } from "./modules/references.js";
import { capture } from "./program/index.js";
import { preloadId, preloading } from "./program/preload.js";
import { revive } from "./revive/revive.js";

export interface DriverClasses extends ClassTable {
  /** The class with the variables and statics that it has now. */
  definitionOf(id: string): Uint8Array;
  /** Takes note of a class that was defined inside a task. */
  define(id: string, definition: Uint8Array): void;
}

export interface WorkerClasses extends ClassTable {
  /** Call as a task starts. In a new stage, the classes of records get the values that they now have on the driver. */
  enterStage(stageId: number, cachedRdds?: readonly number[]): void;
  /** Call when a partition is cached as objects. They may be of any class that the stage has met. */
  noteCached(rddId: number): void;
  forgetRdd(rddId: number): void;
  /** Runs the files of `spindle.preload`, unless this thread has. */
  preload(): void;
}

/** Blocking calls to the driver's table. */
export interface RemoteClasses {
  fetch(id: string): Uint8Array;
  publish(id: string, definition: Uint8Array): void;
}

// An id is a reference in JSON, a digest of the definition of a class made in a task, or the id of a driver's class.
const isReference = (id: string): boolean => id.startsWith("[");
const isOfRuntime = (id: string): boolean => isReference(id) && !id.startsWith('["package"');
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
  const hasCodec = codecOf(prototype) !== undefined;
  if (lineage.hiddenState && !hasCodec) throw new SpindleError(`A record holds ${hiddenStateReason(lineage)}`);
  if (
    lineage.isNative &&
    !hasCodec &&
    !copyableBases.some((base) => prototype === base.prototype || prototype instanceof base)
  ) {
    throw new SpindleError(
      `A record holds ${kind}, whose state belongs to one process. Turn it into plain data first.`,
    );
  }
  const reference = referenceTo(classWith(prototype) ?? prototype);
  return reference && JSON.stringify(reference);
}

/** A class stands for its prototype. An object that was given to `Object.create` stands for itself. */
function asPrototype(value: unknown): object {
  if (typeof value !== "function") return value as object;
  noteClass(value);
  return value.prototype;
}

function define(value: object, isDriver: boolean): Uint8Array {
  const label = `The class ${lineageOf(asPrototype(value)).name} of a record`;
  return isDriver ? capture(value, { label }, 0) : captureIn({ label, isDriver, sequence: 0 }, value);
}

/** Remembers both directions, for as long as the class lives. */
abstract class Table implements ClassTable {
  private readonly ids = new WeakMap<object, string>();
  private readonly prototypes = new Map<string, WeakRef<object>>();
  private readonly forget = new FinalizationRegistry<string>(
    (id) => this.prototypes.get(id)?.deref() ?? this.prototypes.delete(id),
  );

  protected abstract name(classOrPrototype: object): string;
  protected abstract find(id: string): unknown;
  abstract pack(value: object): Uint8Array;
  abstract unpack(bytes: Uint8Array): object;

  idOf(prototype: object): string {
    let id = this.ids.get(prototype);
    if (id === undefined) {
      id = sharedId(prototype) ?? this.name(ownerOf(prototype) ?? prototype);
      this.ids.set(prototype, id);
      if (!this.prototypes.get(id)?.deref()) this.remember(id, prototype);
    }
    return id;
  }

  prototypeOf(id: string): object {
    let prototype = this.prototypes.get(id)?.deref();
    if (!prototype) {
      prototype = asPrototype(this.find(id));
      this.remember(id, prototype);
      this.ids.set(prototype, id);
    }
    return prototype;
  }

  private remember(id: string, prototype: object): void {
    this.prototypes.set(id, new WeakRef(prototype));
    this.forget.register(prototype, id);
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
    if (isReference(id)) return resolveReference(JSON.parse(id) as Reference);
    const definition = this.fromTasks.get(id);
    const found = definition ? revive(definition) : classWithId(id);
    if (!found) throw new SpindleError(`A record is of a class that this program does not have (${id}).`);
    return found;
  }

  pack(value: object): Uint8Array {
    return capture(value, { label: "A record" }, 0);
  }

  unpack(bytes: Uint8Array): object {
    return revive(bytes) as object;
  }

  definitionOf(id: string): Uint8Array {
    if (id === preloadId) return capture(preloading(), { label: "spindle.preload" });
    return this.fromTasks.get(id) ?? define(this.find(id) as object, true);
  }

  define(id: string, definition: Uint8Array): void {
    if (!this.fromTasks.has(id)) this.fromTasks.set(id, definition);
  }
}

class WorkerTable extends Table implements WorkerClasses {
  private readonly published = new Set<string>();
  /** The driver's classes that this stage has brought up to date. */
  private readonly current = new Set<string>();
  /** The classes of the records that this thread has cached as objects, by RDD. Those are never decoded again. */
  private readonly ofRdds = new Map<number, Set<string>>();
  private stageId: number | undefined;
  private isPreloaded = false;

  constructor(private readonly remote: RemoteClasses) {
    super();
  }

  override prototypeOf(id: string): object {
    // A package's class is fetched too, for the sake of the package's set-up.
    if (!this.current.has(id) && !isFromTask(id) && !isOfRuntime(id)) this.find(id);
    return super.prototypeOf(id);
  }

  protected name(value: object): string {
    const known = knownClassId(value);
    if (known !== undefined) return known;
    // Each task makes such a class anew. Equal definitions get one id, so their instances can be equal keys.
    const definition = define(value, false);
    const id = `task:${createHash("sha256").update(definition).digest("base64url").slice(0, 20)}`;
    if (!this.published.has(id)) this.remote.publish(id, definition);
    this.published.add(id);
    return id;
  }

  protected find(id: string): unknown {
    if (isOfRuntime(id) || (isReference(id) && this.current.has(id)))
      return resolveReference(JSON.parse(id) as Reference);
    const known = this.current.has(id) ? classWithId(id) : undefined;
    if (known) return known;
    const found = revive(this.remote.fetch(id), { findClass: (other) => this.find(other) });
    if (!isFromTask(id)) this.current.add(id);
    return found;
  }

  pack(value: object): Uint8Array {
    return captureIn({ label: "A record", isDriver: false, sequence: 0 }, value);
  }

  unpack(bytes: Uint8Array): object {
    return revive(bytes, { findClass: (id) => this.find(id) }) as object;
  }

  preload(): void {
    if (!this.isPreloaded) (revive(this.remote.fetch(preloadId)) as () => void)();
    this.isPreloaded = true;
  }

  enterStage(stageId: number, cachedRdds: readonly number[] = []): void {
    if (stageId !== this.stageId) for (const ids of [this.current, revivedLately]) ids.clear();
    this.stageId = stageId;
    for (const id of cachedRdds.flatMap((rddId) => [...(this.ofRdds.get(rddId) ?? [])])) {
      try {
        if (!this.current.has(id)) this.find(id);
      } catch {
        // The driver has dropped the class, or it can no longer travel; the records need not be of it.
        for (const ids of this.ofRdds.values()) ids.delete(id);
      }
    }
  }

  noteCached(rddId: number): void {
    const ids = [...(this.ofRdds.get(rddId) ?? []), ...this.current, ...revivedLately];
    if (ids.length > 0) this.ofRdds.set(rddId, new Set(ids));
  }

  forgetRdd(rddId: number): void {
    this.ofRdds.delete(rddId);
  }
}

export function createDriverClasses(): DriverClasses {
  return new DriverTable();
}

export function createWorkerClasses(remote: RemoteClasses): WorkerClasses {
  return new WorkerTable(remote);
}
