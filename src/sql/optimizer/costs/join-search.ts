/** A join tree over some of a query's inputs. */
export interface Candidate {
  /** One bit for each input. */
  readonly inputs: bigint;
  readonly rows: number;
  readonly cost: number;
  readonly sides?: readonly [probe: Candidate, build: Candidate];
}

/** Conditions that apply once all of these inputs are joined. */
export interface Link {
  readonly inputs: bigint;
  readonly selectivity: number;
  /** Without a key, every pair must be tried. */
  readonly hasKey: boolean;
  /** An object for each condition. Those that equate columns of one set share theirs, and only one of them counts. */
  readonly equates: readonly object[];
}

/** Trying every order takes 3^n steps. */
const mostSearched = 9;
/** Putting a row in a hash table costs more than looking one up. */
const buildCost = 2;

function combine(a: Candidate, b: Candidate, links: readonly Link[]): Candidate {
  const inputs = a.inputs | b.inputs;
  const pairs = a.rows * b.rows;
  let [rows, hasKey] = [pairs, false];
  const counted: object[] = [];
  for (const link of links) {
    if ((link.inputs & inputs) !== link.inputs || !(link.inputs & a.inputs) || !(link.inputs & b.inputs)) continue;
    if (link.equates.every((set) => counted.includes(set))) continue;
    counted.push(...link.equates);
    rows *= link.selectivity;
    hasKey ||= link.hasKey;
  }
  const sides = a.rows >= b.rows ? ([a, b] as const) : ([b, a] as const);
  // An estimate of one row is often wrong, so a cross join has to win by a wide margin.
  const work = hasKey ? sides[0].rows + buildCost * sides[1].rows + rows : 100 * (pairs + sides[0].rows) + 1e6;
  return { inputs, rows: Math.max(1, rows), cost: a.cost + b.cost + work, sides };
}

function joinCheapestPair(trees: readonly Candidate[], links: readonly Link[]): Candidate[] {
  let best: Candidate | undefined;
  let bestCost = Infinity;
  for (const [place, a] of trees.entries()) {
    for (const b of trees.slice(place + 1)) {
      const joined = combine(a, b, links);
      const cost = joined.cost - a.cost - b.cost + 10 * (joined.rows - Math.max(a.rows, b.rows));
      if (!best || cost < bestCost) [best, bestCost] = [joined, cost];
    }
  }
  const chosen = best as Candidate;
  return [...trees.filter(({ inputs }) => !(inputs & chosen.inputs)), chosen];
}

/** The cheapest tree: exactly for a few inputs, and after greedy first steps for many. */
export function searchJoinOrder(rows: readonly number[], links: readonly Link[]): Candidate {
  let trees = rows.map((count, place): Candidate => ({ inputs: 1n << BigInt(place), rows: count, cost: 0 }));
  while (trees.length > mostSearched) trees = joinCheapestPair(trees, links);
  const best: Candidate[] = [];
  for (const [place, tree] of trees.entries()) best[1 << place] = tree;
  const all = (1 << trees.length) - 1;
  for (let set = 3; set <= all; set++) {
    for (let part = (set - 1) & set; part > (set ^ part); part = (part - 1) & set) {
      const [a, b] = [best[set ^ part], best[part]];
      if (best[set] && a.cost + b.cost >= best[set].cost) continue;
      const joined = combine(a, b, links);
      if (!best[set] || joined.cost < best[set].cost) best[set] = joined;
    }
  }
  return best[all];
}
