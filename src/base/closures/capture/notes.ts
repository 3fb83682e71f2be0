import type { Reference } from "../format.js";

/** What a capture has met, besides the values that it copied. */
export class Notes {
  readonly references = new Set<Reference>();
  /** The roots of packages that are loaded by name, or whose functions were copied. */
  readonly packages = new Set<string>();
  /** The program's classes, and the text of all its functions. */
  readonly classes = new Set<object>();
  readonly sources = new Set<string>();
  loadsModules = false;
  hasSymbols = false;
  hasSharedVariables = false;
  /** Whether something was replaced by the mode's `fence`. */
  isFenced = false;

  merge(other: Notes): void {
    for (const reference of other.references) this.references.add(reference);
    for (const root of other.packages) this.packages.add(root);
    for (const type of other.classes) this.classes.add(type);
    for (const source of other.sources) this.sources.add(source);
    this.hasSymbols ||= other.hasSymbols;
    this.loadsModules ||= other.loadsModules;
    this.hasSharedVariables ||= other.hasSharedVariables;
    this.isFenced ||= other.isFenced;
  }
}
