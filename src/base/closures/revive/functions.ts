import { compileFunction, runInThisContext } from "node:vm";
import { currentTask } from "../../task/environment.js";
import type { Code } from "../format.js";
import { adoptClass, classWithId, type RevivedClass, revivalOf, revivedLately } from "../identities.js";
import type { Cursor, Source } from "./cursor.js";

type Factory = () => [setVariables: (values: unknown[]) => void, make: (definitionArguments: unknown[]) => object];

const mostFactories = 20_000;
const factories = new Map<string, Factory>();

function compile({ key, text, sourceMap }: Code): Factory {
  if (sourceMap === undefined) return compileFunction(text, [], { filename: key }) as Factory;
  // A debugger places its breakpoints while it holds a new script at its start, which only a script that runs has.
  const url = `data:application/json;base64,${Buffer.from(sourceMap).toString("base64")}`;
  return runInThisContext(`(function(){${text}})\n//# sourceMappingURL=${url}`, { filename: key });
}

/** Compiled once, so every task's copy of a function shares what V8 has learnt about it. */
function factoryOf(code: Code): Factory {
  let factory = factories.get(code.key);
  if (!factory) {
    if (factories.size >= mostFactories) factories.clear();
    factory = compile(code);
    factories.set(code.key, factory);
  }
  return factory;
}

function onlyMethodOf(literal: object): object {
  const { value, get, set } = Object.getOwnPropertyDescriptor(
    literal,
    Reflect.ownKeys(literal)[0],
  ) as PropertyDescriptor;
  return value ?? get ?? set;
}

function sidesOf(fn: object): [object, object] {
  return [fn, Reflect.get(fn, "prototype")];
}

/** A class keeps its identity, but each task starts it afresh, from the latest capture that the task meets. */
function startAfresh(known: RevivedClass, sequence: number): boolean {
  const taskAttemptId = currentTask()?.taskAttemptId;
  if (taskAttemptId !== undefined && taskAttemptId === known.taskAttemptId && sequence <= known.sequence) return false;
  known.taskAttemptId = taskAttemptId;
  known.sequence = sequence;
  return true;
}

function dropAddedKeys({ value, sourceKeys }: RevivedClass): void {
  for (const [side, holder] of sidesOf(value).entries()) {
    for (const key of Reflect.ownKeys(holder)) if (!sourceKeys[side].has(key)) Reflect.deleteProperty(holder, key);
  }
}

export function reviveFunction(cursor: Cursor, source: Source): object {
  const code = cursor.value<Code>();
  const readVariables = cursor.deferList();
  const classId = cursor.value<string | undefined>();
  const name = cursor.value<string>();
  const needsVariablesEarly = cursor.word() === 1;
  const definitionArguments = cursor.list();

  const fill = (fn: object, setVariables: (values: unknown[]) => void, home?: object): void => {
    setVariables(readVariables());
    const superObject = cursor.value<object | null | undefined>();
    if (home && superObject !== undefined) Object.setPrototypeOf(home, superObject);
    const parent = cursor.value<object | undefined>();
    if (parent) Object.setPrototypeOf(fn, parent);
    cursor.properties(fn, classId !== undefined);
    if (cursor.word() === 0) return;
    const [, prototype] = sidesOf(fn);
    Reflect.setPrototypeOf(prototype, cursor.value());
    cursor.properties(prototype, classId !== undefined);
  };

  if (classId !== undefined && currentTask()) revivedLately.add(classId);
  const existing = classId === undefined ? undefined : classWithId(classId);
  if (existing) {
    const known = revivalOf(existing);
    if (known && startAfresh(known, source.sequence)) {
      source.later(() => {
        dropAddedKeys(known);
        fill(existing, known.setVariables);
      });
    }
    return existing;
  }

  const [setVariables, make] = factoryOf(code)();
  if (needsVariablesEarly) setVariables(source.whole(readVariables));
  const made = make(definitionArguments);
  const fn = code.isMethod ? onlyMethodOf(made) : made;
  if (Object.getOwnPropertyDescriptor(fn, "name")?.value !== name && name !== "") {
    Object.defineProperty(fn, "name", { value: name, configurable: true });
  }
  if (classId !== undefined) {
    const [own, inherited] = sidesOf(fn).map((holder) => new Set(Reflect.ownKeys(holder)));
    const taskAttemptId = currentTask()?.taskAttemptId;
    adoptClass(classId, {
      value: fn,
      setVariables,
      sourceKeys: [own, inherited],
      taskAttemptId,
      sequence: source.sequence,
    });
  }
  source.later(() => fill(fn, setVariables, code.isMethod ? made : undefined));
  return fn;
}
