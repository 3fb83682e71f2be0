import type { Name } from "../syntax/tree.js";
import type { Dialect } from "../types/dialect.js";

/** The form in which names are compared. */
export function fold(name: string, dialect: Dialect): string {
  return dialect.caseSensitive ? name : name.toLowerCase();
}

export function sameName(a: string, b: string, dialect: Dialect): boolean {
  return a === b || (!dialect.caseSensitive && a.length === b.length && a.toLowerCase() === b.toLowerCase());
}

export function quoted(name: Name | string): string {
  return (typeof name === "string" ? [name] : name).map((part) => `\`${part.replaceAll("`", "``")}\``).join(".");
}

const longestCompared = 64;
const mostSuggestions = 5;

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(row[j] + Number(a[i] !== b[j]), row[j + 1] + 1, next[j] + 1));
    row = next;
  }
  return row[b.length];
}

/** A sentence with the nearest names, to append to a message. The last part of each name is what is compared. */
export function suggestion(written: string, candidates: readonly (Name | string)[]): string {
  const simplify = (text: string): string => text.slice(0, longestCompared).toLowerCase();
  const distances = new Map<string, number>();
  for (const name of candidates) {
    const last = typeof name === "string" ? name : name[name.length - 1];
    distances.set(quoted(name), editDistance(simplify(written), simplify(last)));
  }
  const nearest = [...distances].sort((a, b) => a[1] - b[1]).slice(0, mostSuggestions);
  if (nearest.length === 0) return "";
  return ` Did you mean ${nearest.length > 1 ? "one of " : ""}${nearest.map(([name]) => name).join(", ")}?`;
}
