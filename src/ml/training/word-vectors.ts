import { compareKeys, currentTask, Random, type RDD, StorageLevel } from "../../core/internal.js";
import { columnError } from "../math/vectors.js";
import type { Watch } from "./passes.js";

// Skip-gram with a hierarchical softmax. Each partition trains its own copy, and after a pass the copies are averaged.

export interface SkipGram {
  readonly vectorSize: number;
  readonly windowSize: number;
  readonly stepSize: number;
  readonly maxIter: number;
  readonly minCount: number;
  readonly numPartitions: number;
  readonly maxSentenceLength: number;
  readonly seed: number;
}

/** A Huffman tree over the words. Nodes are the words and then the forks, of which the root is last. */
interface Network {
  readonly parents: Int32Array;
  readonly isRight: Uint8Array;
  /** One row for each node. */
  readonly vectors: Float32Array;
}

/** `counts` fall, so the rarest unused word and the lightest unused fork are each at the end of a queue. */
function huffmanTree(counts: readonly number[]): Pick<Network, "parents" | "isRight"> {
  const weights = [...counts];
  const [parents, isRight] = [new Int32Array(2 * counts.length - 1).fill(-1), new Uint8Array(2 * counts.length - 1)];
  let [word, fork] = [counts.length - 1, counts.length];
  const lightest = (): number => (word >= 0 && !(weights[fork] <= weights[word]) ? word-- : fork++);
  while (weights.length < parents.length) {
    const [left, right] = [lightest(), lightest()];
    parents[left] = parents[right] = weights.push(weights[left] + weights[right]) - 1;
    isRight[right] = 1;
  }
  return { parents, isRight };
}

/** Gives each row that changed, with a 1 after it so that sums can be averaged. */
export function* trainCopy(
  sentences: Iterable<readonly number[]>,
  { parents, isRight, vectors: shared }: Network,
  { vectorSize: size, windowSize, stepSize }: SkipGram,
  random: Random,
  progress: { start: number; perWord: number },
): Generator<[number, Float32Array]> {
  const vectors = shared.slice();
  const touched = new Uint8Array(parents.length);
  const change = new Float32Array(size);
  let done = progress.start;
  for (const words of sentences) {
    currentTask()?.poll();
    const rate = stepSize * Math.max(1e-4, 1 - done);
    done += words.length * progress.perWord;
    for (let at = 0; at < words.length; at++) {
      const reach = 1 + random.below(windowSize);
      for (let near = Math.max(0, at - reach); near <= at + reach && near < words.length; near++) {
        if (near === at) continue;
        const input = words[near] * size;
        touched[words[near]] = 1;
        for (let node = words[at]; parents[node] >= 0; node = parents[node]) {
          const fork = parents[node] * size;
          let score = 0;
          for (let j = 0; j < size; j++) score += vectors[input + j] * vectors[fork + j];
          if (Math.abs(score) >= 6) continue;
          const step = rate * (1 - isRight[node] - 1 / (1 + Math.exp(-score)));
          touched[parents[node]] = 1;
          for (let j = 0; j < size; j++) {
            change[j] += step * vectors[fork + j];
            vectors[fork + j] += step * vectors[input + j];
          }
        }
        for (let j = 0; j < size; j++) {
          vectors[input + j] += change[j];
          change[j] = 0;
        }
      }
    }
  }
  for (let node = 0; node < touched.length; node++) {
    if (touched[node] === 0) continue;
    const row = new Float32Array(size + 1).fill(1);
    row.set(vectors.subarray(node * size, (node + 1) * size));
    yield [node, row];
  }
}

export async function fitWordVectors(
  texts: RDD<readonly string[]>,
  column: string,
  how: SkipGram,
  { signal, onIteration }: Watch,
): Promise<{ words: string[]; vectors: Float32Array }> {
  const { vectorSize: size, minCount, maxSentenceLength, numPartitions, maxIter, seed } = how;
  const sc = texts.context;
  const counted = texts
    .flatMap((words) => words.map((word): [string, number] => [word, 1]))
    .reduceByKey((a, b) => a + b);
  const vocabulary = await counted.filter(([, count]) => count >= minCount).collect({ signal });
  if (vocabulary.length === 0)
    throw columnError(column, `has no word that occurs ${minCount} times`, "Lower minCount.");
  vocabulary.sort((a, b) => b[1] - a[1] || compareKeys(a[0], b[0]));
  const numbers = sc.broadcast(new Map(vocabulary.map(([word], number) => [word, number])));
  const sentences = texts
    .flatMap((words) => {
      const known = words.flatMap((word) => numbers.value.get(word) ?? []);
      const pieces = Math.ceil(known.length / maxSentenceLength);
      return Array.from({ length: pieces }, (_, piece) =>
        known.slice(piece * maxSentenceLength, (piece + 1) * maxSentenceLength),
      );
    })
    .repartition(numPartitions)
    .persist(StorageLevel.MEMORY_AND_DISK_SER);
  const tree = huffmanTree(vocabulary.map(([, count]) => count));
  const random = new Random(seed);
  const vectors = new Float32Array(tree.parents.length * size);
  for (let i = 0; i < vocabulary.length * size; i++) vectors[i] = (random.next() - 0.5) / size;
  const perWord = numPartitions / (maxIter * vocabulary.reduce((sum, [, count]) => sum + count, 1));
  try {
    for (let pass = 0; pass < maxIter; pass++) {
      const network = sc.broadcast({ ...tree, vectors });
      const progress = { start: pass / maxIter, perWord };
      const rows = await sentences
        .mapPartitionsWithIndex((index, own) =>
          trainCopy(own, network.value, how, new Random(seed, 1 + pass * numPartitions + index), progress),
        )
        .reduceByKey((a, b) => a.map((value, j) => value + b[j]))
        .collect({ signal })
        .finally(() => network.destroy());
      for (const [node, row] of rows) for (let j = 0; j < size; j++) vectors[node * size + j] = row[j] / row[size];
      onIteration?.(pass + 1);
    }
  } finally {
    sentences.unpersist();
    await numbers.destroy();
  }
  return { words: vocabulary.map(([word]) => word), vectors: vectors.slice(0, vocabulary.length * size) };
}
