import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Graph, GraphLoader, LabelPropagation, PartitionStrategy, ShortestPaths, VertexRDD } from "spindle/graph";
import { expect, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";
import * as plain from "../../support/plain-graphs.js";

const sc = sharedContext();
const pairs = plain.randomEdges(7, 60, 110);
const graph = Graph.fromEdgeTuples(sc.parallelize(pairs, 3), 0);
const valuesOf = async (result) => new Map(await (await result).vertices.collect());
const listed = async (rdd) => (await rdd.map((e) => `${e.srcId}>${e.dstId}:${e.attr}`).collect()).sort();
const small = (...edges) =>
  Graph.fromEdges(
    sc.parallelize(
      edges.map(([srcId, dstId, attr = 1]) => ({ srcId, dstId, attr })),
      2,
    ),
    "v",
  );

test("components, triangles and paths agree with plain loops", async () => {
  expect(await valuesOf(graph.connectedComponents())).toEqual(plain.components(pairs));
  expect(await valuesOf(graph.connectedComponents(100))).toEqual(plain.components(pairs));
  expect(await valuesOf(graph.stronglyConnectedComponents())).toEqual(plain.strongComponents(pairs));
  const dense = plain.randomEdges(3, 25, 150);
  expect(await valuesOf(Graph.fromEdgeTuples(sc.parallelize(dense, 3), 0).triangleCount())).toEqual(
    plain.triangles(dense),
  );
  const landmarks = [pairs[0][1], pairs[5][1]];
  expect(await valuesOf(ShortestPaths.run(graph, landmarks))).toEqual(plain.hopsTo(pairs, landmarks));
});

test("every form of PageRank agrees with a plain loop", async () => {
  const source = pairs[0][0];
  const check = async (result, expected, digits) => {
    const ranks = await valuesOf(result);
    expect(ranks.size).toBe(expected.size);
    for (const [id, rank] of expected) expect([ranks.get(id)].flat().at(-1)).toBeCloseTo(rank, digits);
  };
  await check(graph.staticPageRank(4), plain.pageRank(pairs, 4), 12);
  await check(graph.pageRank(1e-7, 0.6), plain.pageRank(pairs, 99, 0.6), 5);
  await check(graph.personalizedPageRank(source, 1e-7, 0.6), plain.pageRank(pairs, 99, 0.6, source), 5);
  await check(
    graph.staticParallelPersonalizedPageRank([pairs[1][0], source], 2),
    plain.pageRank(pairs, 2, 0.15, source),
    12,
  );
  expect(await listed((await small([1, 2], [1, 3]).staticPageRank(1)).edges)).toEqual(["1>2:0.5", "1>3:0.5"]);
});

test("label propagation finds two cliques, and gives a tie to the smallest label", async () => {
  const clique = (a) => [
    [a, a + 1],
    [a, a + 2],
    [a, a + 3],
    [a + 1, a + 2],
    [a + 1, a + 3],
    [a + 2, a + 3],
  ];
  const labels = await valuesOf(LabelPropagation.run(small(...clique(0), ...clique(10)), 4));
  expect([0, 1, 2, 3, 10, 11, 12, 13].map((id) => labels.get(id))).toEqual([0, 0, 0, 0, 10, 10, 10, 10]);
});

test("operators change values and shape", async () => {
  const g = small([1, 2, "a"], [2, 1, "b"], [2, 2, "c"], [2, 3, "d"], [1, 2, "e"]).mapVertices((id) => `v${id}`);
  const sorted = (a, b) => [...a, ...b].sort().join("");
  expect(await listed(g.reverse().edges)).toEqual(["1>2:b", "2>1:a", "2>1:e", "2>2:c", "3>2:d"]);
  expect(await listed(g.groupEdges(sorted).edges)).toEqual(["1>2:ae", "2>1:b", "2>2:c", "2>3:d"]);
  expect(await listed(g.removeSelfEdges().convertToCanonicalEdges(sorted).edges)).toEqual(["1>2:abe", "2>3:d"]);
  const inner = g.subgraph(
    (t) => t.attr !== "c",
    (id) => id !== 1,
  );
  expect(await listed(inner.mapTriplets((t) => t.srcAttr + t.attr + t.dstAttr).edges)).toEqual(["2>3:v2dv3"]);
  expect(await valuesOf(inner)).toEqual(
    new Map([
      [2, "v2"],
      [3, "v3"],
    ]),
  );
  const other = Graph.fromEdgeTuples(
    sc.parallelize(
      [
        [1, 2],
        [9, 3],
      ],
      5,
    ),
    0,
  );
  expect(await listed(g.mask(other).mapEdges((e) => e.attr.toUpperCase()).edges)).toEqual(["1>2:A", "1>2:E"]);
  const withOut = g.filter(
    (all) => all.outerJoinVertices(all.outDegrees, (_, __, n) => n ?? 0),
    undefined,
    (_, n) => n > 0,
  );
  expect([await withOut.numVertices(), await withOut.numEdges()]).toEqual([2, 4]);
  expect(await g.degrees.collectAsMap()).toEqual(
    new Map([
      [1, 3],
      [2, 6],
      [3, 1],
    ]),
  );
  expect(
    await g
      .collectNeighborIds("out")
      .mapValues((ids) => ids.toSorted())
      .collectAsMap(),
  ).toEqual(
    new Map([
      [1, [2, 2]],
      [2, [1, 2, 3]],
      [3, []],
    ]),
  );
  expect(await g.collectNeighbors("in").lookup(3)).toEqual([[[2, "v2"]]]);
  expect(
    await g
      .collectEdges("out")
      .mapValues((edges) => edges.length)
      .collectAsMap(),
  ).toEqual(
    new Map([
      [1, 2],
      [2, 3],
    ]),
  );
  const joined = g.joinVertices(
    sc.parallelize([
      [3, "!"],
      [8, "?"],
    ]),
    (_, own, more) => own + more,
  );
  expect(await g.vertices.diff(joined.vertices).collect()).toEqual([[3, "v3!"]]);
  expect(await g.vertices.minus(g.outDegrees).collect()).toEqual([[3, "v3"]]);
  const sums = g.vertices.aggregateUsingIndex(
    sc.parallelize([
      [1, 2],
      [1, 3],
      [8, 1],
    ]),
    (a, b) => a + b,
  );
  expect(await sums.collect()).toEqual([[1, 5]]);
  expect(
    await VertexRDD.from(
      sc.parallelize([
        [4, "x"],
        [4, "x"],
      ]),
    ).collect(),
  ).toEqual([[4, "x"]]);
  expect([1, 2, 3]).toContain(await g.pickRandomVertex());
});

test.each(Object.keys(PartitionStrategy))("%s moves edges and loses none", async (name) => {
  const moved = graph.mapVertices((id) => id).partitionBy(PartitionStrategy[name], 5);
  expect(await listed(moved.triplets.filter((t) => t.srcAttr === t.srcId && t.dstAttr === t.dstId))).toEqual(
    pairs.map(([a, b]) => `${a}>${b}:1`).sort(),
  );
  expect((await moved.edges.glom().collect()).map((edges) => edges.length > 0)).toEqual(Array(5).fill(true));
});

test("graphs with no edges, or with nothing", async () => {
  const lonely = new Graph(
    sc.parallelize([
      [5, "a"],
      [-6, "b"],
    ]),
    sc.emptyRDD(),
  );
  expect(await valuesOf(lonely.pageRank(0.01))).toEqual(
    new Map([
      [5, 1],
      [-6, 1],
    ]),
  );
  expect(await valuesOf(Graph.fromEdges(sc.emptyRDD(), 0).connectedComponents())).toEqual(new Map());
});

test("a long loop checkpoints by itself where there is a folder, and keeps only the last state", async () => {
  const folder = tempFolder();
  sc.setCheckpointDir(folder);
  const path = Graph.fromEdgeTuples(
    sc.range(0, 100, 1, 1).map((n) => [n, n + 1]),
    0,
  );
  const before = sc.getPersistentRDDs().size;
  const hops = await ShortestPaths.run(path, [100]);
  expect(await hops.vertices.lookup(0)).toEqual([new Map([[100, 100]])]);
  expect(sc.getPersistentRDDs().size).toBeLessThanOrEqual(before + 1);
  expect(readdirSync(folder, { recursive: true }).filter((name) => /rdd-\d+$/.test(name))).toHaveLength(2);
});

test("a chain of operators does not overflow the stack", async () => {
  let deep = Graph.fromEdgeTuples(sc.parallelize([[1, 2]], 1), 0);
  for (let round = 0; round < 400; round++) deep = deep.mapVertices((_, n) => n + 1);
  expect(await deep.vertices.values().collect()).toEqual([400, 400]);
});

test("bad input is refused with its cause", async () => {
  const file = join(tempFolder(), "edges.txt");
  writeFileSync(file, "# comment\n\n3\t1 0.5\n1 2\n");
  expect(await listed(GraphLoader.edgeListFile(sc, file, true).edges)).toEqual(["1>2:1", "1>3:1"]);
  writeFileSync(file, "1 2\n1 2.5\n");
  await expect(GraphLoader.edgeListFile(sc, file).numEdges()).rejects.toThrow(/two safe integers, but one is "1 2.5"/);
  await expect(small(["a", 1]).numEdges()).rejects.toThrow(/safe integer, but one is "a"/);
  await expect(graph.personalizedPageRank(123456, 0.1)).rejects.toThrow(/123456, is not a vertex/);
  await expect(graph.pageRank()).rejects.toThrow(/never end/);
  await expect(
    graph.pregel(
      0,
      () => 0,
      () => [[0.5, 1]],
      Math.min,
    ),
  ).rejects.toThrow(/to one of its ends/);
  await expect(graph.aggregateMessages((e) => e.sendToDst(e.srcAttr), Math.min, "none").count()).rejects.toThrow(
    /TripletFields/,
  );
  expect(() => graph.collectEdges("both")).toThrow(/must be one of/);
});
