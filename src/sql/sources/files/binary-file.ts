import { vectorOf } from "../../columns/values.js";
import { bigintType, binaryType, stringType, structType, timestampType, typeName } from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import type { Value } from "../../types/value.js";
import type { FileFormat } from "../format.js";
import { readRange, type StoredFile, withStored } from "./stored-file.js";

const schema = structType(
  Object.entries({ path: stringType, modificationTime: timestampType, length: bigintType, content: binaryType }).map(
    ([name, type]) => ({ name, type, nullable: true }),
  ),
);

function contentOf(file: StoredFile): Buffer {
  if (file.length < 2 ** 31) return readRange(file, 0, file.length);
  throw new SqlError("FAILED_READ_FILE.NO_HINT", `${file.path} is larger than the 2 GB that a binary value holds.`);
}

/** One row for each file. */
export const binaryFile: FileFormat = {
  readOptions: [],
  writeOptions: [],
  readsEmptyFiles: true,
  holds: () => true,
  isSplittable: () => false,
  inferSchema: async () => schema,

  scanner({ schema: given, ordinals }) {
    if (typeName(given) !== typeName(schema)) {
      throw new SqlError(
        "UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE",
        `The schema of binaryFile is always ${typeName(schema)}.`,
      );
    }
    return (part, task) =>
      withStored(part, task, (file) => {
        const known: Value[] = [file.path.replace(/^file:\/\/\//, "file:/"), file.modificationTime * 1000, file.length];
        return [
          {
            length: 1,
            columns: ordinals.map((at) => vectorOf([known[at] ?? contentOf(file)], schema.fields[at].type)),
          },
        ];
      });
  },
};
