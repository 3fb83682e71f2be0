import { internalSlots, type Scope } from "../inspector.js";
import { isObject } from "../modules/references.js";
import { thisGetterName } from "../source/reveal-this.js";
import { expressionStart, isNative, type Syntax, sourceOf } from "../source/syntax.js";
import { Refusal } from "./graph.js";
import { nameOf } from "./prototypes.js";

const automaticKeys = new Set<PropertyKey>(["length", "name", "prototype", "arguments", "caller"]);

/** Of any realm: under Jest, the program's is not Spindle's. */
export function isObjectPrototype(value: object | null): boolean {
  return value !== null && Object.getPrototypeOf(value) === null && Object.hasOwn(value, "isPrototypeOf");
}

/** Classes, and the constructor functions that came before them, have one identity in each thread. */
export function isClassLike(fn: object, syntax: Syntax): boolean {
  if (syntax.form !== "function") return syntax.form === "class";
  const prototype = Reflect.get(fn, "prototype");
  if (!isObject(prototype) || Object.getPrototypeOf(fn)?.[Symbol.toStringTag]?.endsWith("GeneratorFunction"))
    return false;
  return (
    (syntax.usesThis && /^[A-Z]/.test(nameOf(fn))) ||
    !isObjectPrototype(Object.getPrototypeOf(prototype)) ||
    Reflect.ownKeys(prototype).some((key) => key !== "constructor")
  );
}

export function checkTravels(fn: object, { borrowed, foreignPrivate, privateStatic }: Syntax): void {
  if (borrowed) {
    throw new Refusal(
      `an arrow function that uses \`${borrowed}\` of the function around it. Copy what it needs into a variable first.`,
    );
  }
  if (foreignPrivate) {
    throw new Refusal(
      `a function that uses the private member ${foreignPrivate}, which exists only inside its class. ` +
        "Copy the value into a variable first.",
    );
  }
  if (privateStatic) {
    throw new Refusal(
      `the class ${nameOf(fn)}, whose private static field ${privateStatic} cannot be copied. ` +
        "Use an ordinary static field (TypeScript's `private static` is fine).",
    );
  }
}

/** The `this` of an arrow function, if the code was compiled to reveal it. */
export function thisAmong(scopes: readonly Scope[]): unknown {
  const getter = scopes.find((scope) => thisGetterName in scope.object)?.object[thisGetterName];
  if (typeof getter === "function") return getter();
  throw new Refusal(
    "an arrow function that uses `this`, which Node does not reveal. Copy what it needs into a variable first " +
      "(`const { factor } = this`), or run the program with `spindle submit`, which compiles it so that this works.",
  );
}

/** The error that holds an arrow function which its own constructor made, and so is the function's `this`. */
export function errorAround({ text }: Syntax, holders: Iterable<object | symbol>): Error | undefined {
  const [holder] = holders;
  return holder instanceof Error && sourceOf(holder.constructor).includes(text.slice(expressionStart))
    ? holder
    : undefined;
}

function functionsAt(holder: object, key: PropertyKey): unknown[] {
  const { value, get, set } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
  return get || set ? [get, set].filter(Boolean) : [value];
}

/** A class's parent, then the keys of its computed methods, whose expressions may name variables that are long gone. */
export function definitionArgumentsOf(fn: object, syntax: Syntax): unknown[] {
  if (syntax.form !== "class") return [];
  const parent = Object.getPrototypeOf(fn);
  const keys = syntax.computedMethods.map(({ source, isStatic }) => {
    const holder = isStatic ? fn : Reflect.get(fn, "prototype");
    const hasSource = (method: unknown): boolean => typeof method === "function" && sourceOf(method) === source;
    // A method that has since been replaced needs no key.
    return Reflect.ownKeys(holder).find((key) => functionsAt(holder, key).some(hasSource)) ?? Symbol.for("replaced");
  });
  return [syntax.extendsSomething && parent !== Function.prototype ? parent : null, ...keys];
}

/** The properties of a function or its prototype that evaluating its source does not give. */
export function addedKeys(holder: object, syntax: Syntax, side: "function" | "prototype"): (string | symbol)[] {
  return Reflect.ownKeys(holder).filter((key) => {
    const { enumerable } = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor;
    if (side === "prototype" ? key === "constructor" : automaticKeys.has(key) && !enumerable) return false;
    const isInSource = (method: unknown): boolean =>
      typeof method === "function" && syntax.text.includes(sourceOf(method));
    return syntax.form !== "class" || enumerable || !functionsAt(holder, key).every(isInSource);
  });
}

/** The object in which a method was defined, which gives `super` its meaning. */
export function homeOf(method: object, holders: Iterable<object | symbol>): object {
  for (const holder of holders) {
    const isBound = typeof holder === "function" && isNative(sourceOf(holder));
    const starts = isBound
      ? internalSlots(holder, "[[BoundThis]]")
      : [holder, (holder as { prototype?: object }).prototype];
    for (const start of starts) {
      for (let home = start; isObject(home); home = Object.getPrototypeOf(home)) {
        const candidate = home;
        if (Reflect.ownKeys(candidate).some((key) => functionsAt(candidate, key).includes(method))) return candidate;
      }
    }
  }
  throw new Refusal(
    "a method that uses `super`, apart from its object. Call it on the object: `(x) => object.method(x)`.",
  );
}
