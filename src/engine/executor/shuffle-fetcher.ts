import type { Connection } from "../../base/net/index.js";
import type { HostCaller } from "../../base/task/environment.js";
import { entryOf } from "../../base/util/collections.js";
import { messageOf } from "../../base/util/errors.js";
import type { FetchFailure, PeerAddress, ShuffleSegment, ShuffleWindow, SmallBlocks } from "../worker/protocol.js";
import type { MapOutputs, PieceRequest, Survey } from "./map-outputs.js";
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

/** A shuffle's `MapLocations`, arranged once for all of this executor's reducers. */
interface MapIndex {
  readonly mapTaskIds: Float64Array;
  readonly sourceOf: Int32Array;
  readonly sources: readonly { peer: PeerAddress; mapIndexes: number[]; mapTaskIds: Float64Array }[];
}

/** With this many map tasks, blocks up to this size come with the answer that gives the sizes. */
const manyMaps = 32;
const smallBlockBytes = 4096;

function indexOf(shuffleId: number, { peers, peerOf, taskOf }: MapLocations): MapIndex {
  const lost = peerOf.indexOf(-1);
  if (lost >= 0) {
    const peer = { executorId: "(lost)", host: "", port: 0 };
    throw fetchError(shuffleId, { mapIndex: lost, mapTaskId: taskOf[lost], peer }, "no executor has it");
  }
  const mapsOfPeer = peers.map((): number[] => []);
  for (const [mapIndex, peer] of peerOf.entries()) mapsOfPeer[peer].push(mapIndex);
  const sources = mapsOfPeer.map((mapIndexes, peer) => ({
    peer: peers[peer],
    mapIndexes,
    mapTaskIds: Float64Array.from(mapIndexes, (mapIndex) => taskOf[mapIndex]),
  }));
  return { mapTaskIds: Float64Array.from(taskOf), sourceOf: Int32Array.from(peerOf), sources };
}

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
  private readonly locations = new Map<number, { version: number; answer: Promise<MapIndex> }>();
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
      const survey = request.streamId === undefined ? await this.survey(request) : undefined;
      if (survey) {
        this.streams.set(streamId, { request, waiting: this.planWindows(survey.large), inFlight: [] });
        caller.onTaskEnd(() => this.streams.delete(streamId));
      }
      const stream = this.streams.get(streamId) as Stream;
      this.fetchAhead(stream);
      const segments = (await stream.inFlight.shift()) ?? [];
      for (const segment of segments) {
        if ("bytes" in segment && segment.bytes.length >= 2 ** 16) caller.transfer(segment.bytes.buffer as ArrayBuffer);
      }
      return { streamId, segments, small: survey?.small, last: stream.waiting.length + stream.inFlight.length === 0 };
    } catch (error) {
      if (!(error instanceof FetchError)) throw error;
      this.forget(request.shuffleId);
      return error.failure;
    }
  }

  forget(shuffleId: number): void {
    this.locations.delete(shuffleId);
  }

  private locate({ shuffleId, version }: ShuffleRequest): Promise<MapIndex> {
    const known = this.locations.get(shuffleId);
    if (known?.version === version) return known.answer;
    const answer = this.driver
      .request<MapLocations>("mapLocations", shuffleId)
      .then((found) => indexOf(shuffleId, found));
    this.locations.set(shuffleId, { version, answer });
    return answer;
  }

  /** Asks each executor once for the sizes of the reducer's blocks there. */
  private async survey(request: ShuffleRequest): Promise<{ small: SmallBlocks; large: Piece[] }> {
    const { shuffleId, reduceId } = request;
    const { mapTaskIds, sourceOf, sources } = await this.locate(request);
    const mapCount = mapTaskIds.length;
    const smallBytes = mapCount < manyMaps ? 0 : Math.min(smallBlockBytes, this.maxBytesInFlight / mapCount);
    const sizes = new Int32Array(mapCount);
    const large: Piece[] = [];
    const surveyed = sources.map(async ({ peer, mapIndexes, mapTaskIds: ids }) => {
      const sourceAt = (i: number): Source => ({ mapIndex: mapIndexes[i], mapTaskId: ids[i], peer });
      const isLocal = peer.executorId === this.executorId;
      const ask = { mapTaskIds: ids, reduceId, smallBytes };
      const found = isLocal
        ? this.local.survey(ask)
        : await this.ask<Survey>(shuffleId, sourceAt(0), "shuffleSurvey", ask);
      for (let i = 0; i < mapIndexes.length; i++) {
        const length = found.sizes[i];
        if (length < 0) throw fetchError(shuffleId, sourceAt(i), "it is no longer there");
        if (length <= smallBytes) sizes[mapIndexes[i]] = length;
        else large.push({ mapIndex: mapIndexes[i], mapTaskId: ids[i], peer, offset: 0, length });
      }
      return { executorId: peer.executorId, isLocal, bytes: found.small };
    });
    const small = { sizes, mapTaskIds, sourceOf, sources: await Promise.all(surveyed) };
    return { small, large: large.sort((a, b) => a.mapIndex - b.mapIndex) };
  }

  private planWindows(maps: readonly Piece[]): Piece[][] {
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
