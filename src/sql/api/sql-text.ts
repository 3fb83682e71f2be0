import { SpindleError, showValue } from "../../core/internal.js";
import { type Names, withEntry } from "../commands/names.js";
import type { SessionState } from "../commands/session-state.js";
import { countMarkers, type ParseOptions } from "../syntax/parser/index.js";
import type { Term } from "../syntax/tree.js";
import { valueTerm } from "./column.js";
import { DataFrame } from "./data-frame.js";

/** Values for `?` markers in order, or for `:name` markers by name. */
export type SqlArguments = readonly unknown[] | Readonly<Record<string, unknown>>;

export interface BoundText {
  readonly text: string;
  readonly parameters: ParseOptions["parameters"];
  /** The session's, with a view for each DataFrame in a template. */
  readonly names: Names;
}

function fromTemplate(state: SessionState, { raw }: TemplateStringsArray, values: readonly unknown[]): BoundText {
  const parameters: Term[] = [];
  let { views } = state.names;
  const marker = (value: unknown, at: number): string => {
    if (!(value instanceof DataFrame)) return parameters.push(valueTerm(value)) ? "?" : "";
    const name = `dataframe_${at + 1}`;
    views = withEntry(views, name, { name, query: value.query });
    return ` ${name} `;
  };
  // Backslashes are SQL's own, apart from those that a template cannot do without.
  const text = raw
    .map(
      (piece, at) =>
        piece.replace(/\\(\\|`|\$(?=\{))/g, (all, next) => (next === "\\" ? all : next)) +
        (at < values.length ? marker(values[at], at) : ""),
    )
    .join("");
  if (countMarkers(text) === parameters.length) return { text, parameters, names: { ...state.names, views } };
  throw new SpindleError(
    "A value in an SQL template stands by itself, outside quotes and comments, and ? cannot be used beside it.",
  );
}

/** Values never become part of the text, so they cannot change what a statement means. */
export function bindText(
  state: SessionState,
  text: string | TemplateStringsArray,
  rest: readonly unknown[],
): BoundText {
  if (Array.isArray(text) && "raw" in text) return fromTemplate(state, text as unknown as TemplateStringsArray, rest);
  const [args = [], ...extra] = rest;
  if (typeof text !== "string") throw new SpindleError(`Expected SQL text, but got ${showValue(text)}.`);
  if (typeof args !== "object" || args === null || extra.length > 0)
    throw new SpindleError("Give the values of a statement as one array, or one object.");
  const parameters = Array.isArray(args)
    ? args.map(valueTerm)
    : Object.fromEntries(Object.entries(args).map(([name, value]) => [name, valueTerm(value)]));
  return { text: state.settings.substitute(text), parameters, names: state.names };
}
