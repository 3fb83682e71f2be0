import type { TaskEnvironment } from "../../../core/internal.js";
import { concatenate, sizeOfChunk } from "../../columns/builder.js";
import type { Chunk } from "../../columns/chunk.js";
import { decodePiece, encodePiece, rowsInPiece } from "../../columns/pieces.js";
import type { DataType } from "../../types/data-type.js";

type Classes = TaskEnvironment["classes"];

/** Rows on the driver, as chunks or as pieces. Each form is made when it is first needed. */
export class Parcel {
  readonly rows: number;
  readonly bytes: number;

  private constructor(
    readonly types: readonly DataType[],
    private decoded: readonly Chunk[] | undefined,
    private encoded: readonly Uint8Array[] | undefined,
  ) {
    const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);
    this.rows = sum(decoded?.map(({ length }) => length) ?? encoded?.map(rowsInPiece) ?? []);
    this.bytes = sum(decoded?.map(sizeOfChunk) ?? encoded?.map(({ length }) => length) ?? []);
  }

  static ofChunks(chunks: readonly Chunk[], types: readonly DataType[]): Parcel {
    return new Parcel(types, chunks, undefined);
  }

  static ofPieces(pieces: readonly Uint8Array[], types: readonly DataType[]): Parcel {
    return new Parcel(types, undefined, pieces);
  }

  chunks(classes: Classes): readonly Chunk[] {
    this.decoded ??= (this.encoded as Uint8Array[]).map((piece) => decodePiece(piece, classes));
    return this.decoded;
  }

  /** Some columns, each in one vector. */
  columns(ordinals: readonly number[], classes: Classes): Chunk {
    const chunks = this.decoded?.map((chunk) => chunk.pick(ordinals));
    return concatenate(
      chunks ?? (this.encoded as Uint8Array[]).map((piece) => decodePiece(piece, classes, ordinals)),
      ordinals.map((ordinal) => this.types[ordinal]),
    );
  }

  pieces(classes: Classes): readonly Uint8Array[] {
    this.encoded ??= (this.decoded as Chunk[]).map((chunk) => encodePiece(chunk, this.types, classes));
    return this.encoded;
  }
}
