// The sizes, and the data as functions of a row's number. java/Libraries.java has the same functions.

export interface Workload {
  readonly name: string;
  readonly title: string;
  /** Rows, ratings or edges at scale 1. */
  readonly size: number;
  readonly quality: string;
  readonly isGraph?: boolean;
}

export const workloads: readonly Workload[] = [
  { name: "logistic", title: "Logistic regression, 50 features", size: 400_000, quality: "held-out log loss" },
  { name: "k-means", title: "k-means, 30 features, k = 20, 20 rounds", size: 300_000, quality: "cost per row" },
  {
    name: "forest",
    title: "Random forest, 30 features, 20 trees of depth 8",
    size: 200_000,
    quality: "held-out error",
  },
  { name: "als", title: "ALS, rank 20, 10 rounds", size: 1_500_000, quality: "held-out RMSE" },
  { name: "page-rank", title: "PageRank, 20 rounds", size: 4_000_000, quality: "highest rank", isGraph: true },
  { name: "components", title: "Connected components", size: 4_000_000, quality: "components", isGraph: true },
];

/** From 0 up to 1. */
export function uniform(row: number, column: number): number {
  let bits = (Math.imul(row, 0x9e3779b1) + Math.imul(column + 1, 0x7feb352d)) | 0;
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

/** Correlated features, with a label that depends on them linearly and through a product. */
export function example(row: number, width: number): { label: number; features: number[] } {
  const features: number[] = [];
  let margin = 0;
  for (let j = 0; j < width; j++) {
    features.push(uniform(row, j) + uniform(row, j + 1) + uniform(row, j + 2) - 1.5);
    margin += (4 * (uniform(-1, j) - 0.5) * features[j]) / Math.sqrt(j + 1);
  }
  margin += 3 * features[0] * features[5];
  return { label: Number(uniform(row, 99) < 1 / (1 + Math.exp(-margin))), features };
}

/** One of a hundred overlapping clouds, so that k-means neither settles early nor depends on a lucky start. */
export function point(row: number, width: number): number[] {
  const cloud = Math.floor(100 * uniform(row, 99));
  return Array.from({ length: width }, (_, j) => uniform(-1 - cloud, j) + uniform(row, j));
}

/** Five hidden tastes and some noise. A few items get most ratings. */
export function rating(row: number, size: number): { user: number; item: number; rating: number } {
  const user = Math.floor((uniform(row, 0) * size) / 100);
  const item = Math.floor((uniform(row, 1) ** 2 * size) / 300);
  let value = 2.5 + uniform(row, 2);
  for (let j = 10; j < 15; j++) value += 4 * (uniform(user, j) - 0.5) * (uniform(-1 - item, j) - 0.5);
  return { user, item, rating: value };
}

export function vertexCount(size: number): number {
  return Math.floor(size / 8);
}

/** A few vertices get most edges. */
export function edge(row: number, size: number): [number, number] {
  const target = uniform(row, 1);
  return [Math.floor(uniform(row, 0) * vertexCount(size)), Math.floor(target * target * target * vertexCount(size))];
}

export interface Trial {
  /** The work that is timed. It gives what measures the result's quality afterwards. */
  run(): Promise<() => Promise<number>>;
  close?(): unknown;
}

/** The arguments are the number of timed runs, and then NAME=SIZE for each workload. Each first runs once at a quarter of its size. */
export async function runTrials(prepare: (name: string, size: number) => Promise<Trial>): Promise<void> {
  const [runs, ...chosen] = process.argv.slice(2);
  for (const [name, size] of chosen.map((pair) => pair.split("="))) {
    for (const isWarmUp of [true, false]) {
      const trial = await prepare(name, Math.floor(Number(size) / (isWarmUp ? 4 : 1)));
      for (let turn = 0; turn < (isWarmUp ? 1 : Number(runs)); turn++) {
        const started = performance.now();
        const measure = await trial.run();
        const seconds = (performance.now() - started) / 1000;
        const quality = await measure();
        if (!isWarmUp) console.log(`RESULT ${name} ${seconds} ${quality}`);
      }
      await trial.close?.();
    }
  }
}
