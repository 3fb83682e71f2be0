/** A file in an archive. Read its content before asking for the next entry. */
export interface ArchiveEntry {
  readonly name: string;
  content(): Iterable<Buffer>;
}
