import { booleanType, intType, stringType, voidType } from "../types/data-type.js";
import type { Origin } from "../types/errors.js";
import type { Ordering, Query, Term } from "./tree.js";

export const nullTerm: Term = { kind: "literal", value: null, type: voidType };
export const everyColumn: Term = { kind: "star" };

export function textTerm(value: string): Term {
  return { kind: "literal", value, type: stringType };
}

export function intTerm(value: number): Term {
  return { kind: "literal", value, type: intType };
}

export function booleanTerm(value: boolean): Term {
  return { kind: "literal", value, type: booleanType };
}

export function nameTerm(...parts: string[]): Term {
  return { kind: "name", parts };
}

export function call(name: string, args: readonly Term[], origin?: Origin): Term & { kind: "call" } {
  return { kind: "call", name: [name], args, origin };
}

export function operator(name: string, args: readonly Term[], origin?: Origin): Term {
  return { kind: "call", name: [name], args, operator: true, origin };
}

export function aliased(term: Term, name: string): Term {
  return { kind: "alias", term, names: [name] };
}

export function ascending(term: Term): Ordering {
  return { term, ascending: true, nullsFirst: true };
}

/** A balanced tree, so that a long list nests only a little. */
export function joined(name: "and" | "or", terms: readonly Term[], origin?: Origin): Term {
  if (terms.length === 1) return terms[0];
  const middle = Math.ceil(terms.length / 2);
  return operator(
    name,
    [joined(name, terms.slice(0, middle), origin), joined(name, terms.slice(middle), origin)],
    origin,
  );
}

export function selectFrom(from: Query | undefined, items: readonly Term[] = [everyColumn]): Query {
  return { kind: "select", items, from };
}
