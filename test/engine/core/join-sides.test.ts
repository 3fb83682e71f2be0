import { expect, test } from "vitest";
import { ownContext } from "../../support/context.js";

test("every join gives a plain loop's rows when its left side is the small one", async () => {
  const sc = ownContext();
  const small = [
    [-1, "none"],
    [1, "a"],
    [1, "b"],
    [2, "c"],
  ];
  const large = Array.from({ length: 50_000 }, (_, n) => [n >> 1, n]);
  const matches = small.flatMap(([key, a]) => large.filter(([other]) => other === key).map(([, b]) => [key, [a, b]]));
  const onlyLeft = [[-1, ["none", undefined]]];
  const onlyRight = large.filter(([key]) => key !== 1 && key !== 2).map(([key, b]) => [key, [undefined, b]]);
  const expected = {
    join: matches,
    leftOuterJoin: [...matches, ...onlyLeft],
    rightOuterJoin: [...matches, ...onlyRight],
    fullOuterJoin: [...matches, ...onlyLeft, ...onlyRight],
  };
  const texts = (rows) =>
    rows
      .map(([key, [a, b]]) => `${key} ${a} ${b}`)
      .sort()
      .join();
  for (const [method, rows] of Object.entries(expected)) {
    expect(texts(await sc.parallelize(small)[method](sc.parallelize(large)).collect())).toBe(texts(rows));
  }
});
