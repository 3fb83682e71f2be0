import { SpindleError, showValue } from "../../core/internal.js";

/** A safe integer. */
export type VertexId = number;

export function checkVertexId(id: unknown): VertexId {
  // Adding zero turns -0 into 0.
  if (Number.isSafeInteger(id)) return (id as number) + 0;
  throw new SpindleError(
    `A vertex id must be a safe integer, but one is ${showValue(id)}. Number other keys with zipWithUniqueId.`,
  );
}

/** Which of a vertex's edges are meant. */
export const EdgeDirection = { In: "in", Out: "out", Either: "either", Both: "both" } as const;
export type EdgeDirection = (typeof EdgeDirection)[keyof typeof EdgeDirection];

/** What a function reads besides the ids. With `None` and `EdgeOnly`, no vertex values travel. */
export const TripletFields = { None: "none", EdgeOnly: "edgeOnly", Src: "src", Dst: "dst", All: "all" } as const;
export type TripletFields = (typeof TripletFields)[keyof typeof TripletFields];

/** Any object with these fields can be given as an edge. */
export interface EdgeLike<ED> {
  readonly srcId: VertexId;
  readonly dstId: VertexId;
  readonly attr: ED;
}

/** A directed edge and its value. */
export class Edge<ED> implements EdgeLike<ED> {
  // Declared only, so that the fields start out with their values and numbers stay unboxed.
  declare readonly srcId: VertexId;
  declare readonly dstId: VertexId;
  declare readonly attr: ED;

  constructor(srcId: VertexId, dstId: VertexId, attr: ED) {
    this.srcId = srcId;
    this.dstId = dstId;
    this.attr = attr;
  }

  /** The end that is not `id`. */
  otherVertexId(id: VertexId): VertexId {
    return this.relativeDirection(id) === "out" ? this.dstId : this.srcId;
  }

  /** `Out` as seen from the source, `In` from the destination. */
  relativeDirection(id: VertexId): EdgeDirection {
    if (id === this.srcId) return "out";
    if (id === this.dstId) return "in";
    throw new SpindleError(`Vertex ${showValue(id)} is not an end of the edge from ${this.srcId} to ${this.dstId}.`);
  }
}

/** An edge with the values of its two ends. */
export class EdgeTriplet<VD, ED> extends Edge<ED> {
  declare readonly srcAttr: VD;
  declare readonly dstAttr: VD;

  constructor(srcId: VertexId, dstId: VertexId, attr: ED, srcAttr: VD, dstAttr: VD) {
    super(srcId, dstId, attr);
    this.srcAttr = srcAttr;
    this.dstAttr = dstAttr;
  }

  /** The value of the end `id`. */
  vertexAttr(id: VertexId): VD {
    return this.relativeDirection(id) === "out" ? this.srcAttr : this.dstAttr;
  }

  /** The value of the end that is not `id`. */
  otherVertexAttr(id: VertexId): VD {
    return this.relativeDirection(id) === "out" ? this.dstAttr : this.srcAttr;
  }

  toTuple(): [[VertexId, VD], [VertexId, VD], ED] {
    return [[this.srcId, this.srcAttr], [this.dstId, this.dstAttr], this.attr];
  }
}

/** The edge that `aggregateMessages` is looking at. One object serves all edges, so do not keep it. */
export interface EdgeContext<VD, ED, A> extends EdgeLike<ED> {
  readonly srcAttr: VD;
  readonly dstAttr: VD;
  sendToSrc(message: A): void;
  sendToDst(message: A): void;
  toEdgeTriplet(): EdgeTriplet<VD, ED>;
}
