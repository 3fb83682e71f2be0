import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { loadCodecLibraries } from "../codecs/load.js";
import { CorruptDataError } from "../errors.js";
import type { InputFormat, InputSplit, OutputFile, OutputFormat, RecordWriter } from "../format.js";
import type { Field } from "./fields.js";
import { syncInterval } from "./header.js";
import { readSequenceFile } from "./reader.js";
import { type ReadContext, type Writable, type WritableCodecs, writableFor } from "./writables.js";
import { type SequenceLayout, SequenceWriter } from "./writer.js";

export interface SequenceReadOptions {
  /** Reads every long as a bigint. Otherwise longs are numbers, and one that a number cannot hold is an error. */
  bigint?: boolean;
  /** Codecs for your own classes, by their full Java names. A class without one is read as a Buffer. */
  writables?: WritableCodecs;
}

export class SequenceInputFormat<K, V> implements InputFormat<[K, V]> {
  readonly splittable = true;
  readonly minSplitSize = syncInterval;
  readonly decompress = false;

  constructor(private readonly options: SequenceReadOptions = {}) {}

  prepare(): Promise<void> | undefined {
    return loadCodecLibraries();
  }

  read(split: InputSplit): Iterable<[K, V][]> {
    const { writables = {}, bigint = false } = this.options;
    const context = { split, bigint };
    return readSequenceFile(split, ({ keyClass, valueClass }) => {
      const [keys, values] = [keyClass, valueClass].map((name) => writableFor(name, writables, "decode"));
      return (key, value) => [readWhole(keys, key, context) as K, readWhole(values, value, context) as V];
    });
  }
}

function readWhole(writable: Writable, field: Field, context: ReadContext): unknown {
  const value = writable.read(field, context);
  if (field.offset < field.end) throw new CorruptDataError("a key or value is longer than its class allows");
  return value;
}

export function checkPair(record: unknown): asserts record is readonly [unknown, unknown] {
  if (Array.isArray(record) && record.length === 2) return;
  throw new SpindleError(`A SequenceFile holds [key, value] pairs, but a record is ${showValue(record)}.`);
}

const groupLength = 128;

export class SequenceOutputFormat implements OutputFormat<readonly [unknown, unknown]> {
  constructor(
    private readonly layout: SequenceLayout,
    private readonly writables: WritableCodecs = {},
  ) {}

  prepare(): Promise<void> | undefined {
    return this.layout.compression && loadCodecLibraries();
  }

  open(file: OutputFile): RecordWriter<readonly [unknown, unknown]> {
    const { keyClass, valueClass } = this.layout;
    const [keys, values] = [keyClass, valueClass].map((name) => writableFor(name, this.writables, "encode"));
    const writer = new SequenceWriter(file, this.layout, keys, values);
    function writeGroup(records: readonly (readonly [unknown, unknown])[]): void {
      for (const record of records) {
        checkPair(record);
        if (!keys.accepts(record[0])) throw doesNotFit("key", keyClass, record);
        if (!values.accepts(record[1])) throw doesNotFit("value", valueClass, record);
      }
      keys.expect?.(records, 0);
      values.expect?.(records, 1);
      for (const record of records) writer.append(record[0], record[1]);
    }
    return {
      write(records) {
        for (let start = 0; start < records.length; start += groupLength) {
          writeGroup(records.slice(start, start + groupLength));
        }
      },
      close: () => writer.close(),
    };
  }
}

function doesNotFit(side: string, className: string, record: unknown): SpindleError {
  return new SpindleError(
    `The ${side} of ${showValue(record)} does not fit ${className}. Pass another ${side}Class, or a codec in writables.`,
  );
}
