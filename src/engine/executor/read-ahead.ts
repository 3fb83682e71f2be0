import { closeSync, openSync } from "node:fs";
import { readFully } from "../storage/batch-file.js";

const mostBytes = 32 << 20;
const largestPage = 32 << 10;

export interface Page {
  /** Its offsets in the file. */
  readonly start: number;
  readonly end: number;
  readonly bytes: Buffer;
}

export interface PagedFile {
  readonly path: string;
  page: Page | undefined;
}

/**
 * One page of each map output that has small blocks. Reducers run in about the order of their blocks, so one read
 * serves many of them. Reads are synchronous, since a page costs less than a trip through the thread pool.
 */
export class ReadAhead {
  /** Oldest first. */
  private readonly holders = new Set<PagedFile>();
  private heldBytes = 0;

  /** A page that holds the range, unless the file is gone or too short. `files` are being read side by side. */
  pageWith(file: PagedFile, start: number, end: number, files: number): Page | undefined {
    if (file.page && file.page.start <= start && end <= file.page.end) return file.page;
    this.forget(file);
    const size = Math.ceil(Math.min(largestPage, mostBytes / 2 / files));
    const pageStart = start - (start % size);
    const page = readPage(file.path, pageStart, Math.max(end - pageStart, size));
    if (!page || page.end < end) return undefined;
    file.page = page;
    this.holders.add(file);
    this.heldBytes += page.bytes.length;
    while (this.heldBytes > mostBytes) this.forget(this.holders.values().next().value as PagedFile);
    return page;
  }

  forget(file: PagedFile): void {
    this.heldBytes -= file.page?.bytes.length ?? 0;
    file.page = undefined;
    this.holders.delete(file);
  }
}

const scratch = Buffer.allocUnsafeSlow(2 * largestPage);

function readPage(path: string, start: number, length: number): Page | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    const bytes = Buffer.allocUnsafeSlow(readFully(descriptor, scratch.subarray(0, length), start));
    scratch.copy(bytes, 0, 0, bytes.length);
    return { start, end: start + bytes.length, bytes };
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
