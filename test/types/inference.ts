// Compiled, never run: see the doc examples test.
import type { RDD, SparkContext } from "spindle";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;
declare const sc: SparkContext;

const words = sc.textFile("in").flatMap((line) => line.split(" "));
const pairs = words.map((word) => [word, 1]);
const names = sc.parallelize([["a", "x"]]);

is<RDD<[string, number]>>()(pairs);
is<RDD<[string, string]>>()(names);
is<RDD<[[string, number], number]>>()(words.map((word) => [[word, word.length], 1]));
is<RDD<[string, number]>>()(words.flatMap((word) => [[word, 1]]));
is<RDD<[string, number]>>()(words.flatMap((line) => line.split(",").map((word) => [word, 1])));
is<RDD<[string, [number, number]]>>()(pairs.mapValues((n) => [n, 1]));
is<RDD<[[string, number], string]>>()(words.keyBy((word) => [word, 2]));
is<RDD<[string, number]>>()(words.mapAsync(async (word) => [word, 1]));
is<RDD<number>>()(words.map(() => 1));
is<RDD<unknown>>()(words.map((line): unknown => JSON.parse(line)));
is<RDD<string>>()(sc.parallelize(["a", undefined]).filter((word) => word !== undefined));

is<RDD<[string, number]>>()(pairs.reduceByKey((a, b) => a + b));
is<RDD<[string, number]>>()(pairs.aggregateByKey(0, Math.max, (a, b) => a + b));
is<RDD<[string, [number, number]]>>()(pairs.mapValues((n) => [n, 1]).reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]]));
is<RDD<[string, number]>>()(
  names.aggregateByKey(
    0,
    (sum, name) => sum + name.length,
    (a, b) => a + b,
  ),
);
is<RDD<[string, [number, number]]>>()(
  pairs.aggregateByKey(
    [0, 0],
    ([s, c], n) => [s + n, c + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
);
is<RDD<[string, [number, number]]>>()(
  pairs.combineByKey(
    (n) => [n, 1],
    ([s, c], n) => [s + n, c + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
);
is<RDD<[string, [number, number]]>>()(
  pairs.mapValues((n) => [n, 1]).foldByKey([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]]),
);
is<Promise<string>>()(
  words.aggregate(
    "",
    (all, word) => all + word,
    (a, b) => a + b,
  ),
);
is<Promise<string | null>>()(
  words.aggregate<string | null>(
    null,
    (_, word) => word,
    (a, b) => b ?? a,
  ),
);
is<RDD<[string, number[]]>>()(pairs.groupByKey());
is<RDD<[string, [number, string | undefined]]>>()(pairs.leftOuterJoin(names));
is<RDD<[string, [number[], string[], number[]]]>>()(pairs.cogroup(names, pairs));
is<Promise<Map<string, number>>>()(pairs.collectAsMap());
is<Promise<number>>()(pairs.values().sum());

export function generic<T>(rdd: RDD<T>): RDD<[T, number]> {
  return rdd.map((record) => [record, 1]);
}

export function folded<K, V>(rdd: RDD<[K, V]>, zero: V, fn: (a: V, b: V) => V): RDD<[K, V]> {
  return rdd.reduceByKey(fn).aggregateByKey(zero, fn, fn);
}

const lists = pairs.mapValues((n) => [n]);
is<RDD<[string, number[]]>>()(lists.reduceByKey((a, b) => a.concat(b)));
is<RDD<[string, number[]]>>()(lists.foldByKey([], (a, b) => [...a, ...b]));
is<RDD<[string, number[]]>>()(
  pairs.combineByKey(
    (n) => [n],
    (all, n) => [...all, n],
    (a, b) => a.concat(b),
  ),
);
is<RDD<[string, number[]]>>()(
  pairs.aggregateByKey(
    [],
    (all, n) => [...all, n],
    (a, b) => a.concat(b),
  ),
);
is<RDD<[string, string[]]>>()(
  pairs.aggregateByKey(
    [],
    (all: string[], n) => [...all, `${n}`],
    (a, b) => a.concat(b),
  ),
);
is<Promise<string[]>>()(
  words.aggregate(
    [],
    (all, word) => [...all, word],
    (a, b) => a.concat(b),
  ),
);
is<Promise<number[]>>()(
  words.aggregate<number[]>(
    [],
    (all, word) => [...all, word.length],
    (a, b) => a.concat(b),
  ),
);
words.map((line) => [line, JSON.parse(line)]).reduceByKey((a, b) => a + b);

const links = sc.parallelize([
  ["a", ["x", "y"]],
  ["b", ["p"]],
  ["c", []],
]);
is<RDD<[string, string]>>()(links.flatMapValues((targets): string[] => targets));
is<RDD<[string, string[]]>>()(links.reduceByKey((a, b) => a.concat(b)));
links.join(pairs).mapValues(([targets, rank]) => rank / targets.length);
pairs.join(links);
is<RDD<[string, (string | number)[]]>>()(pairs.union(names).groupByKey());
is<RDD<string | number>>()(sc.union(pairs.values(), words));
is<Promise<number>[]>()([pairs.values(), words].map((rdd) => rdd.count()));
is<RDD<string>>()(words.mapPartitions((records) => [records.next().value]));
is<Promise<[string, number][]>>()(pairs.top(2, (pair) => pair[1]));
is<Promise<[string, number]>>()(pairs.max((pair) => pair[0]));
words
  .filter((line) => JSON.parse(line))
  .filter((line): unknown => line)
  .filter(Boolean);

export function genericPairs<K, V, P extends [K, V]>(
  rdd: RDD<P>,
  plain: RDD<[K, V]>,
  fn: (a: V, b: V) => V,
): RDD<[K, V]> {
  const wider: RDD<unknown> = rdd.filter((pair) => pair[1]);
  wider.filter((record) => record);
  (rdd as RDD<[K, V]>).groupByKey();
  rdd.groupByKey();
  return plain.combineByKey(
    (value) => value,
    (a, b) => fn(a, b),
    (a, b) => fn(a, b),
  );
}

// @ts-expect-error filter cannot wait
words.filter(async (word) => word.length > 0);
// @ts-expect-error strings are not pairs
words.reduceByKey((a, b) => a + b);
// @ts-expect-error triples are not pairs
words.map((word) => [word, 1, 2]).groupByKey();
// @ts-expect-error strings are not numbers
words.sum();
// @ts-expect-error the keys differ in type
pairs.join(sc.parallelize([[1, "x"]]));
// @ts-expect-error the function changes the value's type
pairs.reduceByKey((a, b) => `${a}${b}`);
// @ts-expect-error the check itself can fail
is<RDD<(string | number)[]>>()(pairs);
