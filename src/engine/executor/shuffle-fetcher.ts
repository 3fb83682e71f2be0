import type { Connection } from "../../base/net/index.js";
import type { HostCaller } from "../../base/task/environment.js";
import { entryOf } from "../../base/util/collections.js";
import { messageOf } from "../../base/util/errors.js";
import type { FetchFailure, PeerAddress, ShuffleSegment, ShuffleWindow } from "../worker/protocol.js";
import type { MapOutputs, PieceRequest } from "./map-outputs.js";
import type { Peers } from "./peers.js";
import { type MapLocations, transferChunkBytes } from "./protocol.js";

export interface ShuffleRequest {
  readonly shuffleId: number;
  readonly reduceId: number;
  readonly version: number;
  /** Undefined for the first window. */
  readonly streamId: number | undefined;
}

/** One map task's output. */
interface Source {
  readonly mapIndex: number;
  readonly mapTaskId: number;
  readonly peer: PeerAddress;
}

type Piece = Source & PieceRequest;

interface Stream {
  readonly request: ShuffleRequest;
  readonly waiting: Piece[][];
  readonly inFlight: Promise<ShuffleSegment[]>[];
}

class FetchError extends Error {
  constructor(readonly failure: FetchFailure) {
    super(failure.message);
  }
}

function fetchError(shuffleId: number, piece: Source, why: string): FetchError {
  const { mapIndex, mapTaskId } = piece;
  const { executorId } = piece.peer;
  const message = `Could not fetch the output of map task ${mapIndex} from executor ${executorId}: ${why}`;
  return new FetchError({ kind: "fetchFailed", shuffleId, mapIndex, mapTaskId, executorId, message });
}

function byPeer<P extends { peer: PeerAddress }>(items: readonly P[]): [PeerAddress, P[]][] {
  const groups = new Map<PeerAddress, P[]>();
  for (const item of items) entryOf(groups, item.peer, () => []).push(item);
  return [...groups];
}

/**
 * Feeds reducers. A reducer's input is cut into windows of a few megabytes, in map order, so that every attempt sees
 * the same records in the same order; the next windows are fetched while the thread works on this one.
 */
export class ShuffleFetcher {
  private readonly locations = new Map<number, { version: number; answer: Promise<MapLocations> }>();
  private readonly streams = new Map<number, Stream>();
  private nextStreamId = 0;

  constructor(
    private readonly executorId: string,
    private readonly local: MapOutputs,
    private readonly peers: Peers,
    private readonly driver: Connection,
    private readonly maxBytesInFlight: number,
  ) {}

  async next(request: ShuffleRequest, caller: HostCaller): Promise<ShuffleWindow | FetchFailure> {
    const streamId = request.streamId ?? this.nextStreamId++;
    try {
      if (request.streamId === undefined) {
        this.streams.set(streamId, { request, waiting: await this.planWindows(request), inFlight: [] });
        caller.onTaskEnd(() => this.streams.delete(streamId));
      }
      const stream = this.streams.get(streamId) as Stream;
      this.fetchAhead(stream);
      const segments = (await stream.inFlight.shift()) ?? [];
      for (const segment of segments) {
        if ("bytes" in segment && segment.bytes.length >= 2 ** 16) caller.transfer(segment.bytes.buffer as ArrayBuffer);
      }
      return { streamId, segments, last: stream.waiting.length + stream.inFlight.length === 0 };
    } catch (error) {
      if (!(error instanceof FetchError)) throw error;
      this.forget(request.shuffleId);
      return error.failure;
    }
  }

  forget(shuffleId: number): void {
    this.locations.delete(shuffleId);
  }

  private locate({ shuffleId, version }: ShuffleRequest): Promise<MapLocations> {
    const known = this.locations.get(shuffleId);
    if (known?.version === version) return known.answer;
    const answer = this.driver.request<MapLocations>("mapLocations", shuffleId);
    this.locations.set(shuffleId, { version, answer });
    return answer;
  }

  private async planWindows(request: ShuffleRequest): Promise<Piece[][]> {
    const { peers, peerOf, taskOf } = await this.locate(request);
    const nobody = { executorId: "(lost)", host: "", port: 0 };
    const maps = peerOf.map((peer, mapIndex) => ({
      mapIndex,
      mapTaskId: taskOf[mapIndex],
      peer: peers[peer] ?? nobody,
      length: -1,
    }));
    const missing = maps.find((map) => map.peer === nobody);
    if (missing) throw fetchError(request.shuffleId, missing, "no executor has it");
    await Promise.all(byPeer(maps).map(([peer, group]) => this.measure(request, peer, group)));

    const windowBytes = Math.min(transferChunkBytes, this.maxBytesInFlight);
    const windows: Piece[][] = [[]];
    let room = windowBytes;
    for (const map of maps) {
      const isLocal = map.peer.executorId === this.executorId;
      for (let offset = 0; offset < map.length; ) {
        if (room === 0) {
          windows.push([]);
          room = windowBytes;
        }
        const length = isLocal ? map.length : Math.min(room, map.length - offset);
        windows[windows.length - 1].push({ ...map, offset, length });
        offset += length;
        if (!isLocal) room -= length;
      }
    }
    return windows;
  }

  private async measure(
    request: ShuffleRequest,
    peer: PeerAddress,
    maps: (Source & { length: number })[],
  ): Promise<void> {
    const { shuffleId, reduceId } = request;
    const mapTaskIds = maps.map((map) => map.mapTaskId);
    const sizes =
      peer.executorId === this.executorId
        ? this.local.sizes(mapTaskIds, reduceId)
        : await this.ask<number[]>(shuffleId, maps[0], "shuffleSizes", { mapTaskIds, reduceId });
    for (const [position, map] of maps.entries()) {
      map.length = sizes[position];
      if (map.length < 0) throw fetchError(shuffleId, map, "it is no longer there");
    }
  }

  private fetchAhead(stream: Stream): void {
    const limit = Math.max(1, Math.floor(this.maxBytesInFlight / transferChunkBytes));
    while (stream.inFlight.length < limit && stream.waiting.length > 0) {
      const fetching = this.fetchWindow(stream.request, stream.waiting.shift() as Piece[]);
      // The failure is reported when the reducer reaches this window.
      fetching.catch(() => {});
      stream.inFlight.push(fetching);
    }
  }

  private async fetchWindow({ shuffleId, reduceId }: ShuffleRequest, window: Piece[]): Promise<ShuffleSegment[]> {
    const fetched = new Map<Piece, Uint8Array>();
    const remote = byPeer(window).filter(([peer]) => peer.executorId !== this.executorId);
    await Promise.all(
      remote.map(async ([, group]) => {
        const pieces = group.map(({ mapTaskId, offset, length }) => ({ mapTaskId, offset, length }));
        const answers = await this.ask<(Uint8Array | string)[]>(shuffleId, group[0], "shuffleRead", {
          pieces,
          reduceId,
        });
        for (const [position, answer] of answers.entries()) {
          if (typeof answer === "string") throw fetchError(shuffleId, group[position], answer);
          fetched.set(group[position], answer);
        }
      }),
    );
    return window.map((piece) => {
      const origin = { mapIndex: piece.mapIndex, mapTaskId: piece.mapTaskId, executorId: piece.peer.executorId };
      const bytes = fetched.get(piece);
      const content = bytes ? { bytes } : this.local.locate(piece.mapTaskId, reduceId);
      if (!content) throw fetchError(shuffleId, piece, "it is no longer there");
      return { ...origin, ...content };
    });
  }

  /** Tries twice, since a connection can break while both of its ends live. */
  private async ask<R>(shuffleId: number, about: Source, method: string, body: unknown): Promise<R> {
    const attempt = (): Promise<R> => this.peers.request<R>(about.peer, method, body);
    try {
      return await attempt().catch(attempt);
    } catch (error) {
      throw fetchError(shuffleId, about, messageOf(error));
    }
  }
}
