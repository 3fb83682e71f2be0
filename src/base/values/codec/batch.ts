import { messageOf, SpindleError } from "../../util/errors.js";
import type { ClassTable } from "../class-table.js";
import { ByteReader, type ByteWriter, MalformedDataError, withWriter } from "./byte-io.js";
import { ColumnReader } from "./column-reader.js";
import { writeColumns } from "./column-writer.js";
import { TaggedReader } from "./tagged-reader.js";
import { CycleFound, TaggedWriter } from "./tagged-writer.js";

/** Encodes records for another thread or process of this application. The result owns its `ArrayBuffer`. */
export function encodeBatch(records: readonly unknown[], classes: ClassTable): Uint8Array {
  return withWriter((out) => {
    writeColumns(out, [records], classes);
    return out.copy();
  });
}

/** The records share no memory with `bytes`. */
export function decodeBatch(bytes: Uint8Array, classes: ClassTable): unknown[] {
  return new ColumnReader(bytes, classes).next();
}

const portableVersion = 1;

/**
 * Encodes records for files that later releases must read: a version byte, a byte that says whether objects are
 * numbered for references, a count, and each record in the tagged encoding.
 */
export function encodePortable(records: readonly unknown[], classes: ClassTable): Uint8Array {
  const write = (out: ByteWriter, keepsIdentity: boolean): Uint8Array => {
    out.length = 0;
    out.byte(portableVersion);
    out.byte(Number(keepsIdentity));
    out.varint(records.length);
    const writer = new TaggedWriter(out, classes, keepsIdentity);
    for (const record of records) writer.write(record);
    return out.copy();
  };
  return withWriter((out) => {
    try {
      return write(out, false);
    } catch (error) {
      if (error instanceof CycleFound) return write(out, true);
      throw error;
    }
  });
}

/** Safe on any bytes: it gives records or a `SpindleError`, and compiles nothing. */
export function decodePortable(bytes: Uint8Array, classes: ClassTable): unknown[] {
  const input = new ByteReader(bytes);
  const version = input.byte();
  if (version !== portableVersion) {
    throw new SpindleError(
      `The records are in encoding ${version}, and this release reads encoding ${portableVersion}. ` +
        "They are damaged, or a newer Spindle wrote them.",
    );
  }
  const flags = input.byte();
  if (flags > 1) throw new MalformedDataError("their header is not valid");
  const reader = new TaggedReader(input, classes, flags === 1);
  const records: unknown[] = [];
  try {
    for (let left = input.count(); left > 0; left--) records.push(reader.read());
  } catch (error) {
    // V8's own limits, such as the longest string or the largest Map.
    throw error instanceof SpindleError ? error : new MalformedDataError(messageOf(error));
  }
  input.expectEnd();
  return records;
}
