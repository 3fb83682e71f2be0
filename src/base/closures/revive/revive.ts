import { promisify, types } from "node:util";
import { deserialize } from "node:v8";
import { decodeInstance, noteClass } from "../../values/class-codecs.js";
import { untypedArray } from "../../values/untyped-array.js";
import { builtIns } from "../built-ins.js";
import { Kind, type Payload, type Reference, Slot } from "../format.js";
import { afterRevive, type Hooks } from "../hooks.js";
import { classWithId, symbolWithId } from "../identities.js";
import { importFrom, requireFrom } from "../modules/loading.js";
import { resolveReference } from "../modules/references.js";
import { Cursor, type Source } from "./cursor.js";
import { reviveFunction } from "./functions.js";
import { applyPrelude } from "./prelude.js";

export interface ReviveOptions {
  /** Finds a class of the driver's that this thread has not seen yet. */
  findClass?(id: string): unknown;
  /** Called for each error in the graph, once it has its properties. */
  onError?(error: Error): void;
}

const mostKeptBytes = 16_384;
const payloads = new WeakMap<Uint8Array, Payload>();

/** Every task of a stage revives the same bytes. Of a payload, only an `ArrayBuffer` can be changed by the task. */
function payloadOf(bytes: Uint8Array): Payload {
  const known = payloads.get(bytes);
  if (known) return known;
  const payload: Payload = deserialize(bytes);
  if (bytes.length <= mostKeptBytes && !payload[4].some(types.isAnyArrayBuffer)) payloads.set(bytes, payload);
  return payload;
}

/** Makes a fresh copy of what was captured. */
export function revive(bytes: Uint8Array, options: ReviveOptions = {}): unknown {
  const payload = payloadOf(bytes);
  if (payload[5]) applyPrelude(payload[5], revive);
  return new Revival(payload, options).run();
}

const remade = new Map<string, { readonly version: string; readonly value: unknown }>();

function remake(key: string | undefined, version: string, bytes: Uint8Array): unknown {
  const known = key === undefined ? undefined : remade.get(key);
  if (known?.version === version) return known.value;
  const value = (revive(bytes) as () => unknown)();
  if (key !== undefined) remade.set(key, { version, value });
  return value;
}

const unmade = Symbol("unmade");

/** Each node is made empty when it is first needed and filled later, which allows cycles and keeps the stack flat. */
class Revival implements Source {
  readonly tape: Int32Array;
  readonly sequence: number;
  private readonly root: number;
  private readonly starts: Int32Array;
  private readonly atoms: unknown[];
  private readonly made: unknown[];
  private readonly unfilled: (() => void)[] = [];

  constructor(
    payload: Payload,
    private readonly options: ReviveOptions,
  ) {
    [this.root, this.sequence, this.starts, this.tape, this.atoms] = payload;
    this.made = new Array(this.starts.length).fill(unmade);
  }

  run(): unknown {
    return this.whole(() => this.valueAt(this.root));
  }

  valueAt(slot: number): unknown {
    const index = slot >> 2;
    if ((slot & 3) === Slot.integer) return index;
    if ((slot & 3) === Slot.atom) return this.atoms[index];
    if (this.made[index] === unmade) {
      const value = this.make(index);
      // What a node needs in order to exist may lead back to it.
      if (this.made[index] === unmade) this.made[index] = value;
    }
    return this.made[index];
  }

  later(fill: () => void): void {
    this.unfilled.push(fill);
  }

  /** Also fills all that `make` is the first to reach. */
  whole<T>(make: () => T): T {
    const mark = this.unfilled.length;
    const value = make();
    while (this.unfilled.length > mark) this.unfilled.pop()?.();
    return value;
  }

  private make(id: number): unknown {
    const cursor = new Cursor(this, this.starts[id]);
    const kind = cursor.word();
    switch (kind) {
      case Kind.object: {
        const prototype = cursor.value<object | null>();
        const object = prototype === Object.prototype ? {} : Object.create(prototype);
        this.later(() => cursor.properties(object));
        return object;
      }
      case Kind.hooked: {
        const object: Required<Hooks> = Object.create(cursor.value());
        this.made[id] = object;
        this.whole(() => cursor.properties(object));
        this.made[id] = object[afterRevive]();
        return this.made[id];
      }
      case Kind.array:
      case Kind.map:
      case Kind.set:
        return this.makeCollection(kind, cursor);
      case Kind.builtIn:
        return this.makeBuiltIn(cursor);
      case Kind.function:
        return reviveFunction(cursor, this);
      default:
        return this.makeSimple(kind, cursor);
    }
  }

  private makeCollection(kind: number, cursor: Cursor): object {
    const prototype = cursor.value<object>();
    const collection = kind === Kind.array ? untypedArray() : kind === Kind.map ? new Map() : new Set();
    this.later(() => {
      const count = cursor.word();
      for (let index = 0; index < count; index++) {
        if (kind === Kind.map) Map.prototype.set.call(collection, cursor.value(), cursor.value());
        else if (kind === Kind.set) Set.prototype.add.call(collection, cursor.value());
        else if (cursor.skipHole()) (collection as unknown[]).length++;
        else Array.prototype.push.call(collection, cursor.value());
      }
      if (!cursor.properties(collection) && kind === Kind.array) Object.freeze(collection);
    });
    return withPrototype(collection, prototype);
  }

  private makeBuiltIn(cursor: Cursor): object {
    const prototype = cursor.value<object | undefined>();
    const kind = cursor.value<string>();
    const object = builtIns[kind].make(...(cursor.list() as never[]));
    this.later(() => {
      cursor.properties(object);
      if (object instanceof Error) this.options.onError?.(object);
    });
    return withPrototype(object, prototype);
  }

  private makeSimple(kind: number, cursor: Cursor): unknown {
    switch (kind) {
      case Kind.alias:
        return cursor.value();
      case Kind.reference:
        return resolveReference(cursor.value<Reference>());
      case Kind.symbol: {
        const id = cursor.value<string | undefined>();
        return id === undefined ? Symbol.for(cursor.value()) : symbolWithId(id, cursor.value());
      }
      case Kind.prototype:
        return cursor.value<{ prototype: object }>().prototype;
      case Kind.knownClass: {
        const id = cursor.value<string>();
        const found = classWithId(id) ?? this.options.findClass?.(id);
        if (!found) throw new Error(`The class ${id} is not known here.`);
        return found;
      }
      case Kind.bound: {
        const bound = Function.prototype.bind.call(cursor.value(), cursor.value(), ...cursor.list());
        this.later(() => cursor.properties(bound));
        return bound;
      }
      case Kind.proxy:
        return new Proxy(cursor.value<object>(), cursor.value<object>());
      case Kind.require:
        return requireFrom(cursor.value(), cursor.value());
      case Kind.import:
        return importFrom(cursor.value(), cursor.value());
      case Kind.remade:
        return remake(cursor.value(), cursor.value(), cursor.value());
      case Kind.encoded: {
        const [type, data] = [cursor.value<{ prototype: object }>(), cursor.value()];
        // The class or the data may have been reached before, and still be waiting to be filled.
        while (this.unfilled.length > 0) this.unfilled.pop()?.();
        noteClass(type);
        return decodeInstance(type.prototype, data);
      }
      case Kind.promisified:
        return promisify(cursor.value<() => void>());
      default:
        throw new Error(`A captured closure holds the unknown kind ${kind}.`);
    }
  }
}

function withPrototype(object: object, prototype: object | undefined): object {
  return prototype === undefined || Object.getPrototypeOf(object) === prototype
    ? object
    : Object.setPrototypeOf(object, prototype);
}
