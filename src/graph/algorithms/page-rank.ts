import { SpindleError, showValue } from "../../core/internal.js";
import { pushAlongEdges, type Ranking, rank, shipNews } from "../blocks/numeric.js";
import { degreesOf, mapTriplets, mapValues, type Parts } from "../flow/parts.js";
import { Rounds } from "../flow/rounds.js";
import { checkVertexId } from "../model/edge.js";

function check({ resetProb, tolerance, source }: Ranking, maxRounds: number): void {
  if (typeof resetProb !== "number" || !(resetProb >= 0 && resetProb <= 1)) {
    throw new SpindleError(`resetProb must be from 0 to 1, but is ${showValue(resetProb)}.`);
  }
  if (tolerance !== undefined && !(typeof tolerance === "number" && tolerance >= 0)) {
    throw new SpindleError(`tol must be a number from 0, but is ${showValue(tolerance)}.`);
  }
  if (maxRounds === Infinity && (tolerance === undefined || resetProb === 0)) {
    throw new SpindleError(
      "PageRank would never end. Give a number of rounds, or a tolerance and a resetProb above 0.",
    );
  }
  if (source !== undefined) checkVertexId(source);
}

/** Ranks that add up to the number of vertices, or to 1 if they are personalized. Each edge holds its share. */
export async function pageRank(
  parts: Parts<unknown, unknown>,
  how: Ranking,
  maxRounds = Infinity,
): Promise<Parts<number, number>> {
  check(how, maxRounds);
  const { grid } = parts;
  const { source, tolerance } = how;
  const [edges, routes] = [parts.edges.forLoop(), parts.routes.forLoop()];
  if (source !== undefined && (await routes.total(({ ids }) => Number(ids.includes(source)))) === 0) {
    throw new SpindleError(`The source of a personalized PageRank, ${source}, is not a vertex of the graph.`);
  }
  const degrees = degreesOf({ ...parts, edges, routes }, "out").keep();
  const rounds = new Rounds("PageRank", edges.rdd.context);
  let state = grid.blocks(rank, how, routes, degrees);
  let active: number;
  do {
    const news = rounds.post(grid.mail(shipNews, 0, routes, state));
    const sums = rounds.post(grid.mail(pushAlongEdges, undefined, edges, news));
    state = rounds.keep(
      tolerance === undefined
        ? grid.blocks(rank, how, routes, degrees, sums)
        : grid.blocks(rank, how, routes, degrees, sums, rounds.carry(state)),
    );
    active = await rounds.finish(state);
  } while (rounds.count < maxRounds && (tolerance === undefined || active > 0));
  rounds.end(state);

  // Rank that reaches a vertex without edges is lost on the way, and is made up for here.
  const total = await state.total(({ values }) => values.reduce((sum, value) => sum + value, 0));
  const wanted = source === undefined ? await routes.total(({ ids }) => ids.length) : 1;
  if (total === 0 && wanted > 0)
    throw new SpindleError("All rank has drained from the graph. Use a resetProb above 0.");
  const factor = wanted / total;
  return {
    ...parts,
    vertices: mapValues(state, (_id, value) => value * factor),
    edges: mapTriplets({ ...parts, vertices: degrees }, (edge) => 1 / edge.srcAttr),
  };
}
