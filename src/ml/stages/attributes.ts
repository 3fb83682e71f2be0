import type { Field } from "../../sql/types/data-type.js";

// What Spark's ML notes about a column under `ml_attr`: chiefly which features are categories, which trees need to know.

export interface Attribute {
  readonly type?: "numeric" | "nominal" | "binary";
  readonly name?: string;
  readonly vals?: readonly string[];
  readonly num_vals?: number;
  readonly ord?: boolean;
}

/** A feature of a vector. */
export type Slot = Attribute & { readonly idx: number };
export type Metadata = Record<string, unknown>;

interface Group {
  readonly num_attrs?: number;
  readonly attrs?: Readonly<Record<string, readonly Slot[]>>;
}

export function attributeOf(field: Field | undefined): Attribute {
  return (field?.metadata?.ml_attr ?? {}) as Attribute;
}

export function sizeOf(field: Field | undefined): number | undefined {
  return (attributeOf(field) as Group).num_attrs;
}

export function slotsOf(field: Field | undefined): Slot[] {
  const groups = Object.entries((attributeOf(field) as Group).attrs ?? {});
  return groups.flatMap(([type, slots]) => slots.map((slot) => ({ ...slot, type }) as Slot));
}

/** The number of categories, if it has any. */
export function arityOf({ type, vals, num_vals }: Attribute): number | undefined {
  return type === "binary" ? 2 : type === "nominal" ? (vals?.length ?? num_vals) : undefined;
}

export function scalarMetadata(attribute: Attribute): Metadata {
  return { ml_attr: attribute };
}

export function vectorMetadata(size: number | undefined, slots: readonly Slot[] = []): Metadata | undefined {
  if (size === undefined) return undefined;
  const attrs: Record<string, Slot[]> = {};
  for (const { type = "numeric", ...slot } of slots) {
    attrs[type] ??= [];
    attrs[type].push(slot);
  }
  return { ml_attr: slots.length > 0 ? { num_attrs: size, attrs } : { num_attrs: size } };
}
