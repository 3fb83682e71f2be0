import { callSite } from "../../core/internal.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import { type Origin, SqlError } from "../types/errors.js";

/** The line of the user's program that is running. */
export function here(): Origin {
  return { label: callSite().label };
}

/** Dots separate the parts, except inside backquotes. Any other character belongs to the name. */
export function partsOf(name: string): Name {
  if (!/[.`]/.test(name)) return [name];
  const part = /(?:`((?:[^`]|``)*)`|([^.`]+))(?:\.(?=.)|$)/sy;
  const parts: string[] = [];
  while (part.lastIndex < name.length) {
    const match = part.exec(name);
    if (!match) {
      const detail = `${name} is not a valid name. Put a part that has a dot in backquotes.`;
      throw new SqlError("INVALID_ATTRIBUTE_NAME_SYNTAX", detail, here());
    }
    parts.push(match[2] ?? match[1].replaceAll("``", "`"));
  }
  return parts;
}

export function columnTerm(name: string, from?: Query): Term {
  const origin = here();
  if (name === "*") return { kind: "star", from, origin };
  if (name.endsWith(".*")) return { kind: "star", target: partsOf(name.slice(0, -2)), from, origin };
  return { kind: "name", parts: partsOf(name), from, origin };
}
