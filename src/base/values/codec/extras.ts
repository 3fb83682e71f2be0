// Most objects are no more than their enumerable fields, and most arrays no more than their elements. Asking V8 whether
// one has extras costs several times as much as encoding it. So every object is asked only where extras are likely:
// at the start of a task, when its code could make some, and once any has been met. Otherwise a sample is,
// and every object on which a task's thread has defined a property.

const openingChecks = 256;
const stride = 127;
/** Listing an array's keys makes a string of every index. */
const longestListed = 10_000;

let credit = openingChecks;
let hasMetExtras = false;
let turn = 0;
/** The properties that the task's code assigns by name. Looking for just these is cheap. */
let assignedNames: string[] = [];

let defined: WeakSet<object> | undefined;

/** Call once in a task's thread, before packages load. Their hidden fields then need no search. */
export function watchDefinitions(): void {
  const apply = (define: (...given: unknown[]) => unknown, self: unknown, given: unknown[]): unknown => {
    const [target] = given;
    if (typeof target === "object" && target !== null && !Object.hasOwn(target, "constructor")) {
      defined ??= new WeakSet();
      defined.add(target);
    }
    return Reflect.apply(define, self, given);
  };
  // A proxy still prints as native code, which packages such as lodash test for.
  Object.defineProperty = new Proxy(Object.defineProperty, { apply } as object);
  Object.defineProperties = new Proxy(Object.defineProperties, { apply } as object);
  Reflect.defineProperty = new Proxy(Reflect.defineProperty, { apply } as object);
}

/** Call as a task starts. */
export function watchForExtras(): void {
  credit = openingChecks;
  assignedNames = [];
}

export function expectProperties(names: readonly string[]): void {
  for (const name of names) if (!(name in Array.prototype) && !assignedNames.includes(name)) assignedNames.push(name);
}

/** Until the next task, every object is checked. */
export function expectExtras(): void {
  credit = Number.POSITIVE_INFINITY;
}

export function noteExtras(value: object): void {
  hasMetExtras ||= !(value instanceof Error || (Array.isArray(value) && hasExpectedExtra(value)));
}

export function isDueForCheck(value: object): boolean {
  return hasMetExtras || credit-- > 0 || ++turn % stride === 0 || defined?.has(value) === true;
}

const lookUpGetter: (this: object, key: PropertyKey) => unknown = Reflect.get(Object.prototype, "__lookupGetter__");
const none: readonly PropertyKey[] = [];

/** A getter that does not use `this` cannot follow the record's fields, so its value stands for it. */
function isLive({ get, set }: PropertyDescriptor): boolean {
  return set !== undefined || (get !== undefined && /\bthis\b/.test(Function.prototype.toString.call(get)));
}

function arrayExtras(array: readonly unknown[]): readonly PropertyKey[] {
  if (array.length > longestListed) return none;
  const keys = Reflect.ownKeys(array);
  return keys[keys.length - 1] === "length" ? none : keys.slice(keys.lastIndexOf("length") + 1);
}

/** The own properties that copying elements, or enumerable fields by their value, would lose. */
export function extrasOf(value: object, areFieldsCopied: boolean): readonly PropertyKey[] {
  if (Array.isArray(value)) return arrayExtras(value);
  if (!areFieldsCopied) return Reflect.ownKeys(value);
  const visible = Object.keys(value);
  const isSimple =
    Object.getOwnPropertyNames(value).length === visible.length &&
    Object.getOwnPropertySymbols(value).length === 0 &&
    !visible.some((name) => lookUpGetter.call(value, name));
  if (isSimple) return none;
  return Reflect.ownKeys(value).filter((key) => {
    const property = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
    return typeof key === "symbol" || !property.enumerable || isLive(property);
  });
}

function someWereDefined(values: readonly unknown[]): boolean {
  const all = defined;
  if (all) for (let i = 0; i < values.length; i++) if (all.has(values[i] as object)) return true;
  return false;
}

/** Whether any of the objects that are due for a check has extras. */
export function someHaveExtras(values: readonly unknown[], areFieldsCopied: boolean): boolean {
  const step = hasMetExtras || credit > 0 || someWereDefined(values) ? 1 : stride;
  credit -= values.length;
  for (let i = 0; i < values.length; i += step) {
    if (extrasOf(values[i] as object, areFieldsCopied).length === 0) continue;
    noteExtras(values[i] as object);
    return true;
  }
  return false;
}

/** Whether a property is data under a name that another process can spell. */
export function isPlainProperty(holder: object, key: PropertyKey): boolean {
  const property = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor;
  if (typeof key === "symbol" && Symbol.keyFor(key) === undefined) return false;
  return "value" in property && typeof property.value !== "function";
}

/** The extras that cost next to nothing to find: those of a regular expression's match, and those assigned by name. */
export function hasExpectedExtra(value: object): boolean {
  if ((value as RegExpExecArray).index !== undefined) return true;
  for (let i = 0; i < assignedNames.length; i++) if (assignedNames[i] in value) return true;
  return false;
}
