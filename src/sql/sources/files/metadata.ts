import { nameOf } from "../../../core/internal.js";
import { bigintType, type Field, stringType, structType, timestampType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import type { FileFormat, FilePart } from "../format.js";

const types = {
  file_path: stringType,
  file_name: stringType,
  file_size: bigintType,
  file_block_start: bigintType,
  file_block_length: bigintType,
  file_modification_time: timestampType,
};

/** The hidden column that says where a row comes from. */
export function metadataFieldOf({ numbersRows }: FileFormat): Field {
  const all = Object.entries(numbersRows ? { ...types, row_index: bigintType } : types);
  const type = structType(all.map(([name, type]) => ({ name, type, nullable: false })));
  return { name: "_metadata", type, nullable: false };
}

/** The path is a URI, as Hadoop writes it. */
export function metadataOf({ path, length, start, end, modificationTime }: FilePart): Value[] {
  const uri = path.replace(/^file:\/\/\//, "file:/").replace(/[ "#%<>?[\\\]^`{|}]/g, encodeURIComponent);
  return [uri, nameOf(uri), length, start, end - start, modificationTime * 1000];
}
