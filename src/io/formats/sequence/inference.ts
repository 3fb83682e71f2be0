import { SpindleError } from "../../../base/util/errors.js";
import { nearest } from "../../../base/util/nearest.js";
import { showValue } from "../../../base/values/show.js";
import type { FileSystem } from "../../fs/file-system.js";
import type { FileSystems } from "../../fs/file-systems.js";
import { asBuffer, ByteReader } from "../bytes.js";
import { CorruptDataError, corruptFile } from "../errors.js";
import type { OutputFormat } from "../format.js";
import { filesIn } from "../input/listing.js";
import type { OutputTarget } from "../output/committer.js";
import type { Inference } from "../output/inference.js";
import { checkPair, SequenceOutputFormat } from "./formats.js";
import { readHeader } from "./header.js";
import { hadoopPackage, inferredClass, type WritableCodecs, type WritableName, writableNames } from "./writables.js";
import type { SequenceCompression } from "./writer.js";

/** The short name of a class in `org.apache.hadoop.io`, or the full name of any class. */
export type WritableClass = WritableName | `${string}.${string}`;

export interface SequenceWriteOptions extends SequenceCompression {
  /** Default: the narrowest class that holds every key. */
  keyClass?: WritableClass;
  /** Default: the narrowest class that holds every value. */
  valueClass?: WritableClass;
  /** Codecs for your own classes, by their full Java names. A class without one takes its bytes as a Buffer. */
  writables?: WritableCodecs;
}

type Pair = readonly [unknown, unknown];

interface Classes {
  /** The full names of the key and value classes that are not open to inference. */
  readonly fixed: readonly (string | undefined)[];
  readonly inferred: readonly (WritableName | undefined)[];
}

const sides = ["key", "value"] as const;
const numberClasses: readonly string[] = ["IntWritable", "LongWritable", "DoubleWritable"];

export function fullClassName(name: string): string {
  if (typeof name === "string" && name.includes(".")) return name;
  if (writableNames.includes(name as WritableName)) return hadoopPackage + name;
  const meant = nearest(String(name), writableNames);
  const advice = meant ? `Did you mean ${meant}?` : `Use ${writableNames.join(", ")} or a class's full name.`;
  throw new SpindleError(`${showValue(name)} is not a Writable class. ${advice}`);
}

function wider(side: number, a: WritableName | undefined, b: WritableName | undefined): WritableName | undefined {
  if (a === b || a === undefined || b === undefined) return a ?? b;
  const [rankA, rankB] = [numberClasses.indexOf(a), numberClasses.indexOf(b)];
  if (rankA >= 0 && rankB >= 0) return rankA > rankB ? a : b;
  throw new SpindleError(
    `A SequenceFile's ${sides[side]}s have one class, but some need ${a} and others ${b}. ` +
      "Map them to one type, or use saveAsObjectFile.",
  );
}

export class SequenceInference implements Inference<Pair, Classes> {
  constructor(private readonly options: SequenceWriteOptions) {}

  /** Appended parts take the classes of those that are there. */
  async initial(fileSystems: FileSystems, { folder, mode }: OutputTarget): Promise<Classes> {
    const { keyClass, valueClass } = this.options;
    const given = [keyClass, valueClass].map((name) => (name === undefined ? name : fullClassName(name)));
    const existing = mode === "append" ? await existingClasses(await fileSystems.get(folder), folder) : undefined;
    for (const [side, name] of given.entries()) {
      if (!existing || name === undefined || name === existing[side]) continue;
      throw new SpindleError(`Cannot append with the ${sides[side]}Class ${name}: ${folder} has ${existing[side]}.`);
    }
    return { fixed: existing ?? given, inferred: [undefined, undefined] };
  }

  widen(shape: Classes, records: readonly Pair[]): Classes {
    const { fixed, inferred } = shape;
    const [infersKey, infersValue] = fixed.map((name) => name === undefined);
    if (!infersKey && !infersValue) return shape;
    let [key, value] = inferred;
    for (const record of records) {
      checkPair(record);
      if (infersKey) key = wider(0, key, inferredClass(record[0]));
      if (infersValue) value = wider(1, value, inferredClass(record[1]));
    }
    return key === inferred[0] && value === inferred[1] ? shape : { fixed, inferred: [key, value] };
  }

  merge(a: Classes, b: Classes): Classes {
    return { fixed: a.fixed, inferred: a.inferred.map((name, side) => wider(side, name, b.inferred[side])) };
  }

  format({ fixed, inferred }: Classes): OutputFormat<Pair> {
    const { compression, compressionType, writables } = this.options;
    const [keyClass, valueClass] = inferred.map((name, side) => fixed[side] ?? fullClassName(name ?? "NullWritable"));
    return new SequenceOutputFormat({ keyClass, valueClass, compression, compressionType }, writables);
  }
}

const headerBytes = 64 * 1024;

async function existingClasses(fileSystem: FileSystem, folder: string): Promise<string[] | undefined> {
  for (const { path, length } of await filesIn(fileSystem, folder, { recursive: true })) {
    if (length === 0) continue;
    const chunks: Buffer[] = [];
    for await (const chunk of fileSystem.read(path, { length: headerBytes })) chunks.push(asBuffer(chunk));
    const reader = new ByteReader(chunks);
    try {
      const header = readHeader(reader, { path, fileLength: length, maxRecordSize: headerBytes });
      // A part without records may have had nothing to infer its classes from.
      if (reader.position < length) return [header.keyClass, header.valueClass];
    } catch (error) {
      throw error instanceof CorruptDataError ? corruptFile(path, error.message) : error;
    }
  }
  return undefined;
}
