// SQL counts code points, and JavaScript counts UTF-16 units. They differ only in text with surrogates.

const surrogate = /[\ud800-\udbff]/;

export function characterCount(text: string): number {
  return surrogate.test(text) ? [...text].length : text.length;
}

/** Where a character starts, by its place from 0. */
export function offsetOfCharacter(text: string, place: number): number {
  return place > 0 && surrogate.test(text) ? [...text].slice(0, place).join("").length : place;
}

export function sliceCharacters(text: string, start: number, end?: number): string {
  return surrogate.test(text) ? [...text].slice(start, end).join("") : text.slice(start, end);
}

/** The range that SQL's `substring` takes of something of this size. */
export function substringRange(size: number, position: number, length: number): [start: number, end: number] {
  const start = position > 0 ? position - 1 : position < 0 ? size + position : 0;
  return [Math.max(start, 0), Math.max(start + length, 0)];
}

export function substring(text: string, position: number, length: number): string {
  if (position > 0) return length > 0 ? sliceCharacters(text, position - 1, position - 1 + length) : "";
  return sliceCharacters(text, ...substringRange(characterCount(text), position, length));
}
