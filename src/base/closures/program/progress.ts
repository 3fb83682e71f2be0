import type { AnyNode } from "acorn";
import { stackFrames } from "../call-site.js";
import { pathOf } from "../source/source-maps.js";
import type { ProgramModule } from "./modules.js";
import { eagerCalls } from "./nodes.js";

const deepestStack = 200;
/** The furthest statement at which each module has been seen running. */
const reached = new WeakMap<ProgramModule, number>();

function runningStatement(module: ProgramModule): AnyNode | undefined {
  for (const frame of stackFrames(deepestStack).reverse()) {
    if (pathOf(frame.getFileName() ?? "") !== module.script.file) continue;
    const [lineNumber, columnNumber] = [frame.getLineNumber(), frame.getColumnNumber()].map((n) => (n ?? 1) - 1);
    const offset = module.offsetOf({ lineNumber, columnNumber });
    const statement = module.statementAt(offset);
    if (!statement) continue;
    // The outermost frame is the top level's only if the function that it runs begins before the statement.
    const [line, column] = [frame.getEnclosingLineNumber(), frame.getEnclosingColumnNumber()].map((n) => (n ?? 1) - 1);
    const begins = module.offsetOf({ lineNumber: line, columnNumber: column });
    return begins > 0 && begins >= statement.start ? undefined : statement;
  }
  return undefined;
}

/** Whether a top-level statement has run: a program may configure a package between two of its jobs. */
export function hasRun(module: ProgramModule, statement: AnyNode): boolean {
  if (statement.start < (reached.get(module) ?? 0)) return true;
  const running = runningStatement(module);
  if (running) reached.set(module, Math.max(running.start, reached.get(module) ?? 0));
  const mark = reached.get(module);
  if (running || mark === undefined) return statement.start < (mark ?? Number.POSITIVE_INFINITY);
  // Off the stack, the module has either ended or is waiting at an `await`.
  return !module.statements.some(
    (other) =>
      other.start >= mark &&
      other.start <= statement.start &&
      eagerCalls(other).some(({ type }) => type === "AwaitExpression"),
  );
}

/** Whether the program is in the middle of a statement, such as a loop or a `try` that runs jobs. */
export function isUnderWay(module: ProgramModule, statement: AnyNode): boolean {
  if (hasRun(module, statement)) return false;
  const before = module.statements[module.statements.indexOf(statement) - 1];
  return before === undefined || hasRun(module, before);
}
