// `spindle/graph`. Everything exported here is a promise to users.
import "../index.js";
import { shipByName } from "../core/internal.js";
import { append, commonest, countCorners, shorten } from "./algorithms/neighbourhoods.js";
import * as edgeKernels from "./blocks/edge-kernels.js";
import * as messages from "./blocks/messages.js";
import * as numeric from "./blocks/numeric.js";
import * as routing from "./blocks/routing.js";
import * as running from "./blocks/run-kernel.js";
import * as vertexKernels from "./blocks/vertex-kernels.js";
import { Edge, EdgeTriplet } from "./model/edge.js";
import { PartitionStrategy } from "./model/partition-strategy.js";

export { Graph, type PregelOptions } from "./graph.js";
export { GraphLoader, LabelPropagation, ShortestPaths } from "./lib.js";
export {
  Edge,
  type EdgeContext,
  EdgeDirection,
  type EdgeLike,
  EdgeTriplet,
  TripletFields,
  type VertexId,
} from "./model/edge.js";
export { PartitionStrategy } from "./model/partition-strategy.js";
export { EdgeRDD, type VertexPairs, VertexRDD } from "./views.js";

const kernels = { ...edgeKernels, ...vertexKernels, ...routing, ...messages, ...numeric, ...running };
shipByName(
  "graph",
  { ...kernels, ...PartitionStrategy, append, commonest, countCorners, shorten, Edge, EdgeTriplet },
  "graph",
);
