import { checkPartitionCount, type SparkContext } from "../core/internal.js";
import { labelPropagation, shortestPaths } from "./algorithms/neighbourhoods.js";
import { checkRounds } from "./algorithms/pregel.js";
import { readLines } from "./blocks/edge-kernels.js";
import { Grid, inPlace } from "./flow/blocks.js";
import { assemble } from "./flow/parts.js";
import { type Graph, graphOf, partsOf, withVertices } from "./graph.js";
import { checkVertexId, type VertexId } from "./model/edge.js";

export const GraphLoader = {
  /**
   * Reads lines that start with two vertex ids, and skips blank ones and those that start with `#`. Every vertex and
   * edge has the value 1. With `canonicalOrientation`, each edge starts at its smaller id.
   */
  edgeListFile(
    sc: SparkContext,
    path: string,
    canonicalOrientation = false,
    numEdgePartitions = -1,
  ): Graph<number, number> {
    const partitions = numEdgePartitions === -1 ? undefined : checkPartitionCount(numEdgePartitions);
    const lines = sc.textFile(path, partitions);
    const edges = Grid.over([lines], partitions).blocks(
      readLines,
      { path, canonical: canonicalOrientation },
      inPlace(lines),
    );
    return graphOf(assemble(edges, 1));
  },
};

export const LabelPropagation = {
  /** Finds communities: `maxSteps` times, each vertex takes its neighbours' commonest label, the smallest in a tie. */
  async run<VD, ED>(graph: Graph<VD, ED>, maxSteps: number): Promise<Graph<VertexId, ED>> {
    // Labels may swing back and forth for ever, so there must be a limit.
    checkRounds("maxSteps", Number.isFinite(maxSteps) ? maxSteps : Number.NaN);
    return withVertices(graph, await labelPropagation(partsOf(graph), maxSteps));
  },
};

export const ShortestPaths = {
  /** Gives each vertex the number of edges on its shortest way to each landmark that it can reach. */
  async run<VD, ED>(graph: Graph<VD, ED>, landmarks: Iterable<VertexId>): Promise<Graph<Map<VertexId, number>, ED>> {
    return withVertices(graph, await shortestPaths(partsOf(graph), new Set(Array.from(landmarks, checkVertexId))));
  },
};
