import { Deserializer, Serializer } from "node:v8";
import { SpindleError } from "../util/errors.js";

// A frame is [payload length: u32][kind: u8][payload]. A message is one frame in V8's serialization. Its large typed
// arrays go ahead of it as frames of their own, so they are written without a copy and read with one.
const headerBytes = 5;
const messageKind = 0;
const attachmentKind = 1;
const maxFrameBytes = 2 ** 31 - 1;
const attachFromBytes = 4096;

/** Fixed rather than V8's current one, because the driver and the executors may run different versions of Node. */
const formatVersion = Buffer.from([0xff, 15]);
const blankHeader = Buffer.alloc(headerBytes);

const viewTypes: (new (memory: ArrayBuffer) => ArrayBufferView)[] = [
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
];
const viewNames = viewTypes.map((type) => type.name);
const bufferType = viewTypes.length;

function writeHeader(into: Buffer, kind: number, length: number): Buffer {
  if (length > maxFrameBytes) throw new SpindleError(`Cannot send ${length} bytes in one piece; the limit is 2 GiB.`);
  into.writeUInt32BE(length, 0);
  into[4] = kind;
  return into;
}

class MessageWriter extends Serializer {
  readonly pieces: Uint8Array[] = [];

  constructor() {
    super();
    (
      this as unknown as { _setTreatArrayBufferViewsAsHostObjects(on: boolean): void }
    )._setTreatArrayBufferViewsAsHostObjects(true);
  }

  _writeHostObject(view: Uint8Array): void {
    const type = Buffer.isBuffer(view) ? bufferType : viewNames.indexOf(view[Symbol.toStringTag]);
    if (type < 0) throw new SpindleError(`Cannot send a ${view.constructor.name} to another process.`);
    this.writeUint32(type);
    this.writeUint32(view.byteLength);
    if (view.byteLength < attachFromBytes) this.writeRawBytes(view);
    else {
      const header = writeHeader(Buffer.allocUnsafe(headerBytes), attachmentKind, view.byteLength);
      this.pieces.push(header, new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    }
  }
}

class MessageReader extends Deserializer {
  constructor(
    payload: Uint8Array,
    private readonly attachments: Uint8Array[],
  ) {
    super(payload);
  }

  /** Each array owns its whole `ArrayBuffer`, so the receiver can transfer it to a thread. */
  _readHostObject(): ArrayBufferView {
    const type = this.readUint32();
    const length = this.readUint32();
    const bytes = length < attachFromBytes ? new Uint8Array(this.readRawBytes(length)) : this.attachments.shift();
    if (bytes?.length !== length) throw new SpindleError("A message names bytes that did not come with it.");
    const memory = bytes.buffer as ArrayBuffer;
    return type === bufferType ? Buffer.from(memory) : new viewTypes[type](memory);
  }
}

/** The pieces to write, in order. Large ones share memory with `message`. */
export function encode(message: unknown): Uint8Array[] {
  const writer = new MessageWriter();
  writer.writeRawBytes(blankHeader);
  writer.writeRawBytes(formatVersion);
  writer.writeValue(message);
  const frame = writer.releaseBuffer();
  writer.pieces.push(writeHeader(frame, messageKind, frame.length - headerBytes));
  return writer.pieces;
}

/** Turns a stream's chunks back into messages. `push` throws when the stream is not made of frames. */
export class FrameDecoder {
  private readonly header = Buffer.alloc(headerBytes);
  /** The header or the payload, whichever is being filled. */
  private target: Buffer = this.header;
  private filled = 0;
  private readonly attachments: Uint8Array[] = [];

  constructor(private readonly onMessage: (message: unknown) => void) {}

  push(chunk: Buffer): void {
    let offset = 0;
    while (offset < chunk.length) {
      const copied = chunk.copy(this.target, this.filled, offset);
      offset += copied;
      this.filled += copied;
      if (this.filled < this.target.length) return;
      this.filled = 0;
      if (this.target !== this.header) {
        const payload = this.target;
        this.target = this.header;
        this.accept(payload);
        continue;
      }
      const length = this.header.readUInt32BE(0);
      if (length === 0 || length > maxFrameBytes || this.header[4] > attachmentKind) {
        throw new SpindleError(`The peer sent a frame that is not valid (kind ${this.header[4]}, ${length} bytes).`);
      }
      if (this.header[4] === messageKind && offset + length <= chunk.length) {
        this.accept(chunk.subarray(offset, offset + length));
        offset += length;
      } else this.target = Buffer.allocUnsafeSlow(length);
    }
  }

  private accept(payload: Buffer): void {
    if (this.header[4] === attachmentKind) {
      this.attachments.push(payload);
      return;
    }
    const reader = new MessageReader(payload, this.attachments);
    reader.readHeader();
    this.onMessage(reader.readValue());
  }
}
