import { batchSize } from "../../base/task/batches.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/show.js";
import { ByteReader } from "./bytes.js";
import { checkLength, overLimit } from "./errors.js";
import type { InputFormat, InputSplit } from "./format.js";
import { loadEncoding } from "./text/encodings.js";
import { textLimit } from "./text/lines.js";
import { checkEncodingOptions, type EncodingOptions, type GrowingSplit, TextFile } from "./text/text-file.js";

export class WholeTextInputFormat implements InputFormat<[string, string]> {
  constructor(private readonly options: EncodingOptions = {}) {
    checkEncodingOptions(options);
  }

  prepare(): Promise<void> | undefined {
    return loadEncoding(this.options.encoding);
  }

  *read(split: InputSplit): Generator<[string, string][]> {
    const limit = textLimit(split);
    const tooLong = (): SpindleError => overLimit("The content", split.path, limit);
    if (split.fileLength > limit && split.fileLength !== Infinity) throw tooLong();
    const file = new TextFile(split, this.options);
    const reader = file.readerAt(file.textStart);
    const pieces: string[] = [];
    for (const piece of file.decode(reader.upTo(Infinity), file.textStart)) {
      if (reader.position > limit) throw tooLong();
      pieces.push(piece);
    }
    yield [[split.path, pieces.join("")]];
  }
}

export class BinaryFilesInputFormat implements InputFormat<[string, Buffer]> {
  readonly decompress = false;

  *read(split: InputSplit): Generator<[string, Buffer][]> {
    const content = Buffer.allocUnsafe(checkLength("The content", split.fileLength, split));
    let length = 0;
    for (const chunk of split.bytes(0, content.length)) length += chunk.copy(content, length);
    const parts: Buffer[] = [content];
    for (const chunk of (split as GrowingSplit).grown?.bytes(length) ?? []) {
      length = checkLength("The content", length + chunk.length, split);
      parts.push(chunk);
    }
    yield [[split.path, parts.length === 1 ? content : Buffer.concat(parts)]];
  }
}

/** Records of one length. Each belongs to the split that holds its first byte. */
export class BinaryRecordsInputFormat implements InputFormat<Buffer> {
  readonly splittable = true;
  readonly minSplitSize: number;

  constructor(private readonly recordLength: number) {
    if (!Number.isSafeInteger(recordLength) || recordLength < 1) {
      throw new SpindleError(`The record length is ${showValue(recordLength)}, but must be a whole number from 1.`);
    }
    this.minSplitSize = recordLength;
  }

  *read(split: InputSplit): Generator<Buffer[]> {
    const length = checkLength("A record", this.recordLength, split);
    const [start, end] = [split.start, split.end].map((offset) => Math.ceil(offset / length) * length);
    const reader = new ByteReader(split.bytes(start, end - start), start);
    try {
      while (reader.fill(length)) {
        const count = Math.min(batchSize, Math.floor(reader.available / length));
        yield Array.from({ length: count }, () => Buffer.from(reader.bytes(length)));
      }
      if (reader.available === 0) return;
      throw new SpindleError(
        `${split.path} ends in a partial record of ${reader.available} bytes. Is the record length really ${length}?`,
      );
    } finally {
      reader.close();
    }
  }
}
