import { currentTask } from "../../../base/task/environment.js";
import { SpindleError } from "../../../base/util/errors.js";
import { classOf, noteClass } from "../../../base/values/class-codecs.js";
import type { ClassTable } from "../../../base/values/class-table.js";
import { showValue } from "../../../base/values/show.js";

export type AnyClass = abstract new (...args: never[]) => unknown;

/** Classes, arrays of them, or objects that give each class the name it has in files. */
export type ClassList = AnyClass | readonly AnyClass[] | Readonly<Record<string, AnyClass>>;

export function registerClasses(registry: Map<string, AnyClass>, lists: readonly ClassList[]): void {
  for (const item of lists.flat()) {
    const entries = typeof item === "object" && item !== null ? Object.entries(item) : [[item?.name, item]];
    for (const [name, type] of entries as [string, AnyClass][]) {
      if (typeof type !== "function" || !type.prototype || !name) {
        throw new SpindleError(`registerClasses takes classes that have names, but got ${showValue(type)}.`);
      }
      if ((registry.get(name) ?? type) !== type) throw nameTaken(name);
      registry.set(name, type);
    }
  }
}

function nameTaken(name: string): SpindleError {
  return new SpindleError(
    `Two classes are named "${name}". Give one another name for object files: sc.registerClasses({ OtherName: TheClass }).`,
  );
}

export class UnknownClassError extends SpindleError {}

/** Knows classes by names, which mean the same in another application. A file can only name a registered class. */
export class ClassNames implements ClassTable {
  private readonly names = new Map<object, string>();

  constructor(
    private readonly registry: ReadonlyMap<string, AnyClass>,
    private readonly path: string,
  ) {}

  idOf(prototype: object): string {
    const known = this.names.get(prototype);
    if (known !== undefined) return known;
    // Refuses a class whose instances cannot be stored whole.
    currentTask()?.classes.idOf(prototype);
    const registered = [...this.registry].find(([, type]) => type.prototype === prototype)?.[0];
    const name = registered ?? (classOf(prototype) as AnyClass).name;
    if (registered === undefined && (this.registry.has(name) || [...this.names.values()].includes(name))) {
      throw nameTaken(name);
    }
    if (!name) throw new SpindleError("A class has no name. Give it one: sc.registerClasses({ Name: TheClass }).");
    this.names.set(prototype, name);
    return name;
  }

  prototypeOf(name: string): object {
    const type = this.registry.get(name);
    if (type) noteClass(type);
    if (type) return type.prototype;
    throw new UnknownClassError(
      `${this.path} holds instances of the class ${showValue(name)}. Pass that class to sc.registerClasses before reading it.`,
    );
  }
}
