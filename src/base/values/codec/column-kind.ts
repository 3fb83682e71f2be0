/** How one column of a batch is laid out. Batches never outlive an application, so these may change. */
export const ColumnKind = {
  /** Each value in the tagged encoding. */
  tagged: 0,
  bytes: 1,
  integers: 2,
  doubles: 3,
  /** A column of lengths, then all the text as one string. */
  strings: 4,
  /** Arrays of one length: a column for each position. */
  tuples: 5,
  /** Other arrays: a column of lengths, then a column of all their elements. */
  lists: 6,
  /** Objects of one shape: a column for each property. */
  records: 7,
  /** Typed arrays of one kind: a column of lengths, then all their bytes. */
  binaries: 8,
  booleans: 9,
  dates: 10,
  /** A column that marks each null and undefined, then a column of the other values. */
  sparse: 11,
} as const;

export const Presence = { value: 0, null: 1, undefined: 2 } as const;

/** The first byte of a batch. */
export const Layout = { columns: 0, graph: 1 } as const;
