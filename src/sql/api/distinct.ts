import { builtIn, type Operand } from "./built-in.js";
import type { Column } from "./column.js";

// What SQL writes with DISTINCT, and so has no name of its own there.

/** The number of distinct combinations of these columns in which none is null. */
export const count_distinct: (column: Operand, ...more: Operand[]) => Column = builtIn("count", { distinct: true });
/** The same as `count_distinct`. */
export const countDistinct: typeof count_distinct = count_distinct;
/** The sum of the distinct values. */
export const sum_distinct: (column: Operand) => Column = builtIn("sum", { distinct: true });
/** Joins the distinct values that are not null. */
export const listagg_distinct: (column: Operand, separator?: string) => Column = builtIn("listagg", { distinct: true });
/** The same as `listagg_distinct`. */
export const string_agg_distinct: typeof listagg_distinct = builtIn("string_agg", { distinct: true });
