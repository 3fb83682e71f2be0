import { SpindleError } from "../../../../base/util/errors.js";
import { ByteReader } from "../../bytes.js";
import { CorruptDataError, checkLength } from "../../errors.js";
import type { InputSplit } from "../../format.js";
import type { ArchiveEntry } from "./entry.js";

// The `tar` package reads only from asynchronous streams and files, and passes over a damaged header.

const blockBytes = 512;

function textAt(header: Buffer, start: number, length: number): string {
  return header.toString("utf8", start, start + length).split("\0")[0];
}

/** Octal digits, or base 256 after a set highest bit. */
function numberAt(header: Buffer, start: number, length: number): number {
  if (header[start] < 0x80) return Number.parseInt(textAt(header, start, length).trim() || "0", 8);
  return header.subarray(start + 1, start + length).reduce((value, byte) => value * 256 + byte, 0);
}

function hasRightChecksum(header: Buffer): boolean {
  return header.reduce((sum, byte, at) => sum + (at >= 148 && at < 156 ? 32 : byte), 0) === numberAt(header, 148, 8);
}

/** The regular files of a V7, ustar, GNU or pax archive, or of several that were joined. */
export function* tarEntries(archive: InputSplit): Generator<ArchiveEntry> {
  const reader = new ByteReader(archive.bytes(0));
  function* bytesUpTo(end: number): Generator<Buffer> {
    yield* reader.upTo(end);
    if (reader.position < end) throw new CorruptDataError("the tar archive ends inside a file");
  }
  let next: { name?: string; size?: number } = {};
  let hasEnded = false;
  try {
    while (reader.fill(1)) {
      const header = reader.bytes(blockBytes);
      hasEnded = header.every((byte) => byte === 0);
      if (hasEnded) continue;
      const size = next.size ?? numberAt(header, 124, 12);
      if (!hasRightChecksum(header) || !Number.isSafeInteger(size) || size < 0) {
        throw new CorruptDataError(`the tar header at byte ${reader.position - blockBytes} is not valid`);
      }
      const prefix = header[262] === 0 ? textAt(header, 345, 155) : "";
      const name = next.name ?? (prefix && `${prefix}/`) + textAt(header, 0, 100);
      const type = String.fromCharCode(header[156] || 0x30);
      const start = reader.position;
      if (type === "L" || type === "x") {
        const text = reader.bytes(checkLength("A tar header", size, archive)).toString();
        next = type === "L" ? { name: text.split("\0")[0] } : paxFields(text, archive.path);
      } else if (type !== "K") next = {};
      if (type === "0" || type === "7") yield { name, content: () => bytesUpTo(start + size) };
      else if (type === "1" || type === "S" || type === "M") throw notPlain(archive.path, name);
      for (const _ of bytesUpTo(start + Math.ceil(size / blockBytes) * blockBytes));
    }
    if (!hasEnded) throw new CorruptDataError("the tar archive has no end mark");
  } finally {
    reader.close();
  }
}

function paxFields(text: string, path: string): { name?: string; size?: number } {
  if (/^\d+ GNU\.sparse\./m.test(text)) throw notPlain(path, "a file");
  const size = /^\d+ size=(\d+)$/m.exec(text)?.[1];
  return { name: /^\d+ path=(.*)$/m.exec(text)?.[1], size: size === undefined ? undefined : Number(size) };
}

function notPlain(path: string, name: string): SpindleError {
  return new SpindleError(`${path} holds ${name} as a hard link, a sparse file or a part of one. Unpack it first.`);
}
