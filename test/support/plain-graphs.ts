// Graph algorithms by their definitions, for small graphs given as [from, to] pairs.

/** The ids are scattered, and some are negative or need more than 32 bits. */
export function randomEdges(seed, vertices, edges) {
  let state = seed;
  const vertex = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    const n = Math.floor((state / 2 ** 32) * vertices);
    return [n, -n - 1, n * 2 ** 33][n % 3];
  };
  return Array.from({ length: edges }, () => [vertex(), vertex()]);
}

const eachVertex = (pairs, valueFor) => new Map([...new Set(pairs.flat())].map((id) => [id, valueFor(id)]));
const bothWays = (pairs) => [...pairs, ...pairs.map(([from, to]) => [to, from])];

function hopsFrom(pairs, start) {
  const hops = new Map([[start, 0]]);
  for (const [id, count] of hops)
    for (const [from, to] of pairs) if (from === id && !hops.has(to)) hops.set(to, count + 1);
  return hops;
}

export const components = (pairs) => eachVertex(pairs, (id) => Math.min(...hopsFrom(bothWays(pairs), id).keys()));

export function strongComponents(pairs) {
  const reach = eachVertex(pairs, (id) => hopsFrom(pairs, id));
  return eachVertex(pairs, (id) => Math.min(...[...reach.get(id).keys()].filter((other) => reach.get(other).has(id))));
}

export const hopsTo = (pairs, landmarks) =>
  eachVertex(pairs, (id) => new Map([...hopsFrom(pairs, id)].filter(([other]) => landmarks.includes(other))));

export function triangles(pairs) {
  const near = eachVertex(
    pairs,
    (id) => new Set(bothWays(pairs).flatMap(([from, to]) => (from === id && to !== id ? to : []))),
  );
  return eachVertex(
    pairs,
    (id) => [...near.get(id)].flatMap((a) => [...near.get(id)].filter((b) => a < b && near.get(a).has(b))).length,
  );
}

export function pageRank(pairs, rounds, reset = 0.15, source = undefined) {
  const restarts = (id) => Number(source === undefined || id === source);
  const degrees = eachVertex(pairs, (id) => pairs.filter(([from]) => from === id).length);
  let ranks = eachVertex(pairs, restarts);
  for (let round = 0; round < rounds; round++) {
    const next = eachVertex(pairs, (id) => reset * restarts(id));
    for (const [from, to] of pairs) next.set(to, next.get(to) + ((1 - reset) * ranks.get(from)) / degrees.get(from));
    ranks = next;
  }
  const factor = (source === undefined ? ranks.size : 1) / [...ranks.values()].reduce((a, b) => a + b);
  return eachVertex(pairs, (id) => ranks.get(id) * factor);
}
