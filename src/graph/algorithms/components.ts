import { log } from "../../core/internal.js";
import { findIslands, shareLabels, shipNews, takeLeastLabel } from "../blocks/numeric.js";
import { degreesOf, filterValues, join, mapValues, type Parts, restrict, type Vertices } from "../flow/parts.js";
import { Rounds } from "../flow/rounds.js";
import type { VertexId } from "../model/edge.js";
import { pregel } from "./pregel.js";

type Shape = Parts<unknown, unknown>;

function labelled(parts: Shape): Parts<VertexId, unknown> {
  return { ...parts, vertices: mapValues(parts.vertices, (id) => id) };
}

/** A label crosses a whole partition in one round, so few rounds are needed even where paths are long. */
export async function connectedComponents(parts: Shape): Promise<Vertices<VertexId>> {
  const { grid } = parts;
  const [edges, routes] = [parts.edges.forLoop(), parts.routes.forLoop()];
  const islands = grid.blocks(findIslands, undefined, edges).keep();
  const rounds = new Rounds("Connected components", edges.rdd.context);
  let state = grid.blocks(takeLeastLabel, undefined, routes);
  try {
    do {
      const news = rounds.post(grid.mail(shipNews, Infinity, routes, state));
      const offers = rounds.post(grid.mail(shareLabels, undefined, edges, islands, news));
      state = rounds.keep(grid.blocks(takeLeastLabel, undefined, routes, offers, rounds.carry(state)));
    } while ((await rounds.finish(state)) > 0);
  } finally {
    islands.rdd.unpersist();
  }
  rounds.end(state);
  return state;
}

/** The smallest id within `hops` edges of each vertex. */
export function leastIdWithin(parts: Shape, hops: number): Promise<Vertices<VertexId>> {
  return pregel<VertexId, unknown, VertexId>(labelled(parts), {
    name: "Connected components",
    send(edge) {
      if (edge.srcAttr < edge.dstAttr) edge.sendToDst(edge.srcAttr);
      else if (edge.dstAttr < edge.srcAttr) edge.sendToSrc(edge.dstAttr);
    },
    merge: (a, b) => Math.min(a, b),
    program: (_id, own, offered) => Math.min(own, offered),
    maxRounds: hops,
  });
}

/** Peels off vertices that have no edge coming in, or none going out. What stays above zero is not peeled. */
function peel(parts: Shape, side: "in" | "out"): Promise<Vertices<number>> {
  return pregel<number, unknown, number>(
    { ...parts, vertices: degreesOf(parts, side) },
    {
      name: "Strongly connected components",
      send(edge) {
        if (side === "in" && edge.srcAttr === 0) edge.sendToDst(1);
        if (side === "out" && edge.dstAttr === 0) edge.sendToSrc(1);
      },
      merge: (a, b) => a + b,
      program: (_id, left, gone) => left - gone,
      direction: side === "in" ? "out" : "in",
    },
  );
}

/** Colours each vertex with the smallest id that reaches it. Those that lead back to that id are its component. */
async function findByColour(parts: Shape): Promise<Vertices<readonly [colour: VertexId, found: boolean]>> {
  const name = "Strongly connected components";
  const colours = await pregel<VertexId, unknown, VertexId>(labelled(parts), {
    name,
    send(edge) {
      if (edge.srcAttr < edge.dstAttr) edge.sendToDst(edge.srcAttr);
    },
    merge: (a, b) => Math.min(a, b),
    program: (_id, _own, offered) => offered,
    direction: "out",
  });
  const marked = await pregel<readonly [VertexId, boolean], unknown, number>(
    { ...parts, vertices: mapValues(colours, (id, colour) => [colour, id === colour] as const) },
    {
      name,
      send(edge) {
        if (edge.dstAttr[1] && !edge.srcAttr[1] && edge.srcAttr[0] === edge.dstAttr[0]) edge.sendToSrc(1);
      },
      merge: (a) => a,
      program: (_id, [colour]) => [colour, true],
      direction: "in",
    },
  );
  colours.rdd.unpersist();
  return marked;
}

export async function stronglyConnectedComponents(parts: Shape, maxPasses: number): Promise<Vertices<VertexId>> {
  const sizeOf = (graph: Shape): Promise<number> => graph.routes.total(({ ids }) => ids.length);
  const free = (graph: Shape): void => {
    if (graph !== parts) for (const { rdd } of [graph.vertices, graph.edges, graph.routes]) rdd.unpersist();
  };
  let result = labelled(parts).vertices;
  let rest = parts;
  for (let pass = 1; ; pass++) {
    const [entered, left] = [await peel(rest, "in"), await peel(rest, "out")];
    const least = join(entered, left, { matched: (_id, a, b) => Math.min(a, b) });
    const inner = filterValues(least, (_id, degree) => degree > 0);
    const core = restrict(rest, inner);
    const size = await sizeOf(core);
    for (const { rdd } of [entered, left, inner]) rdd.unpersist();
    free(rest);
    // As in GraphX, the last pass only peels.
    if (size === 0 || pass === maxPasses) {
      if (size > 0) log.warn(`The components of ${size} vertices were not found in ${pass} passes. Raise numIter.`);
      free(core);
      return result;
    }
    const marked = await findByColour(core);
    const before = result;
    result = join(before, marked, {
      matched: (_id, own, [colour, found]) => (found ? colour : own),
      alone: (_id, own) => own,
    }).keep();
    const open = filterValues(marked, (_id, [, found]) => !found);
    rest = restrict(core, open);
    await Promise.all([result.rdd.count(), sizeOf(rest)]);
    for (const { rdd } of [before, marked, open]) rdd.unpersist();
    free(core);
  }
}
