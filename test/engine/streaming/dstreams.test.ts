import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { ManualClock, StateSpec, StreamingContext } from "spindle/streaming";
import { expect, onTestFinished, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";

const sc = sharedContext();
const sorted = (records) =>
  records
    .map((record) => JSON.stringify(record))
    .sort()
    .map((text) => JSON.parse(text));

function streaming(checkpoint?: string, time = 0) {
  const clock = new ManualClock(time);
  const ssc = new StreamingContext(sc, 1000, { clock });
  if (checkpoint) ssc.checkpoint(checkpoint);
  onTestFinished(() => ssc.stop(false));
  const record = (stream) => {
    const batches = [];
    stream.foreachRDD(async (rdd) => batches.push(sorted(await rdd.collect())));
    return batches;
  };
  return { ssc, clock, record };
}

function drop(folder: string, name: string, lines: string[]) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, `.${name}`), lines.join("\n"));
  renameSync(join(folder, `.${name}`), join(folder, name));
}

function counts(words: string[]) {
  return sorted([...new Set(words)].map((word) => [word, words.filter((other) => other === word).length]));
}

const words = [["a", "b", "a"], ["b"], [], ["c", "a"], ["c"], ["a", "a"]];

test("windows, with and without an inverse, equal a plain loop's", async () => {
  const { ssc, clock, record } = streaming(tempFolder());
  const stream = ssc.queueStream(words.map((batch) => sc.parallelize(batch, 2)));
  const pairs = stream.map((word) => [word, 1]);
  const shapes = [
    [3, 1],
    [3, 2],
    [1, 3],
  ];
  const inverse = (length, slide) =>
    pairs.reduceByKeyAndWindow(
      (a, b) => a + b,
      (a, b) => a - b,
      length,
      slide,
      1,
      ([, n]) => n > 0,
    );
  const seen = shapes.map(([length, slide]) => record(inverse(length * 1000, slide * 1000)));
  const [plain, sizes] = [record(stream.countByValueAndWindow(3000, 2000)), record(stream.countByWindow(2000))];
  await ssc.start();
  await clock.advance(6000);
  const windows = (length, slide) =>
    words.flatMap((_, id) => ((id + 1) % slide ? [] : [words.slice(Math.max(0, id + 1 - length), id + 1).flat()]));
  expect(seen).toEqual(shapes.map(([length, slide]) => windows(length, slide).map(counts)));
  expect(plain).toEqual(windows(3, 2).map(counts));
  expect(sizes).toEqual(windows(2, 1).map((window) => [window.length]));
});

test("mapWithState starts from its initial state, and times idle keys out", async () => {
  const { ssc, clock, record } = streaming(tempFolder());
  const spec = StateSpec.function((key, value, state) => {
    if (state.isTimingOut()) return `${key} left at ${state.get()}`;
    state.update((state.getOption() ?? 0) + value);
    return `${key} ${state.get()}`;
  });
  const pairs = ssc
    .queueStream([["a", "b", "a"], ["b"], ["b"], []].map((batch) => sc.parallelize(batch, 1)))
    .map((word) => [word, 1]);
  const mapped = pairs.mapWithState(spec.timeout(1000).initialState(sc.parallelize([["a", 10]])));
  const [results, snapshots] = [record(mapped), record(mapped.stateSnapshots())];
  await ssc.start();
  await clock.advance(4000);
  expect(results).toEqual([["a 11", "a 12", "b 1"], ["b 2"], ["a left at 12", "b 3"], []]);
  expect(snapshots.slice(1, 3)).toEqual([
    [
      ["a", 12],
      ["b", 2],
    ],
    [["b", 3]],
  ]);
});

function countFiles(input: string, checkpoint: string, time: number) {
  const { ssc, clock, record } = streaming(checkpoint, time);
  const lines = ssc.textFileStream(input);
  const totals = record(lines.map((word) => [{ word }, 1]).updateStateByKey((ones, total = 0) => total + ones.length));
  return {
    ssc,
    clock,
    lines,
    totals: () => totals.at(-1).map(([{ word }, total]) => [word, total]),
    window: record(lines.window(3000)),
  };
}

test("a failed batch is run again by the next driver, with its id, its input and its window", async () => {
  const [input, checkpoint] = [tempFolder(), tempFolder()];
  drop(input, "old", ["never"]);
  const first = countFiles(input, checkpoint, 0);
  first.lines.foreachRDD(
    (rdd, _, id) =>
      void (
        id === 1 &&
        rdd
          .map(() => JSON.parse("{"))
          .count()
          .catch(() => {})
      ),
  );
  await first.ssc.start();
  const ending = expect(first.ssc.awaitTermination()).rejects.toThrow("was not awaited");
  for (const [id, batch] of words.slice(0, 2).entries()) {
    drop(input, `f[${id}]`, batch);
    await first.clock.advance(1000);
  }
  await ending;
  drop(input, "later", ["c"]);
  const second = countFiles(input, checkpoint, 2000);
  await second.ssc.start();
  await second.clock.advance(1000);
  expect(second.window).toEqual([
    ["a", "a", "b", "b"],
    ["a", "a", "b", "b", "c"],
  ]);
  expect(second.totals()).toEqual(counts(["a", "b", "a", "b", "c"]));
});

test("of two drivers on one checkpoint, the older one stops", async () => {
  const [input, checkpoint] = [tempFolder(), tempFolder()];
  const [older, newer] = [countFiles(input, checkpoint, 0), countFiles(input, checkpoint, 0)];
  await older.ssc.start();
  await newer.ssc.start();
  const ending = expect(older.ssc.awaitTermination()).rejects.toThrow("Another driver is using the checkpoint");
  drop(input, "f", ["a"]);
  await Promise.all([older.clock.advance(1000), newer.clock.advance(1000), ending]);
  expect([older.window, newer.window]).toEqual([[], [["a"]]]);
});

test("a checkpoint that does not fit the program, or is damaged, is refused", async () => {
  const [input, checkpoint] = [tempFolder(), tempFolder()];
  const first = countFiles(input, checkpoint, 0);
  await first.ssc.start();
  await first.clock.advance(1000);
  await first.ssc.stop(false);
  const edited = streaming(checkpoint);
  edited.record(edited.ssc.textFileStream(input));
  await expect(edited.ssc.start()).rejects.toThrow("state-0 was updateStateByKey, and is now gone");
  const entry = join(checkpoint, "offsets/0");
  writeFileSync(entry, readFileSync(entry, "utf8").replace("1000", "2000"));
  await expect(countFiles(input, checkpoint, 0).ssc.start()).rejects.toThrow(/offsets\/0 is damaged/);
});

test("a receiver is held back by a slow stream, and a graceful stop runs all that it has taken", async () => {
  const ssc = new StreamingContext(sc, 20);
  let [given, received] = [0, 0];
  async function* endless() {
    for (;;) yield Buffer.alloc(1 << 20, given++);
  }
  ssc.receiverStream(endless).foreachRDD(async (rdd, _, id) => {
    received += await rdd.count();
    if (id === 0) void ssc.stop(false, true);
  });
  await ssc.start();
  await ssc.awaitTermination();
  expect(received).toBe(given);
  expect(given).toBeLessThan(140);
});

test("a socket's lines are read whole, however they are cut", async () => {
  // The stream connects again after the end, and must not get the lines twice.
  const server = createServer().once("connection", (socket) =>
    socket.write(Buffer.from("é\r\nb").subarray(0, 1), () => socket.end(Buffer.from("é\r\nb").subarray(1))),
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close());
  const { ssc, clock, record } = streaming();
  const batches = record(ssc.socketTextStream("127.0.0.1", server.address().port));
  await ssc.start();
  await expect
    .poll(() => clock.advance(1000).then(() => batches.flat().sort()), { timeout: 60_000 })
    .toEqual(["b", "é"]);
});

test("a checkpoint of version 1 resumes", async () => {
  const checkpoint = tempFolder();
  const fixture = "test/fixtures/stream-checkpoint-v1/dstream";
  cpSync(fixture, checkpoint, { recursive: true });
  const { ssc, clock, record } = streaming(checkpoint, 2000);
  let onTaken = () => {};
  const taken = new Promise((resolve) => {
    onTaken = resolve;
  });
  async function* keys() {
    yield* ["a", 1.5, ["x", 2n], { id: 7 }];
    onTaken();
  }
  const stream = ssc.receiverStream(keys);
  const totals = record(
    stream
      .map((key) => [key, 1])
      .updateStateByKey((ones, total = 0) => total + ones.length, 2)
      .values(),
  );
  const window = record(stream.window(2000).count());
  await ssc.start();
  await taken;
  await clock.advance(1000);
  expect([totals, window]).toEqual([[[2, 2, 2, 2]], [[8]]]);
  expect(readdirSync(join(checkpoint, "commits"))).toEqual(["0", "1"]);
});

test("a batch can stop its own stream, and is committed if the stop is graceful", async () => {
  const checkpoint = tempFolder();
  const { ssc, clock } = streaming(checkpoint);
  ssc.textFileStream(tempFolder()).foreachRDD(() => ssc.stop(false, true));
  await ssc.start();
  await clock.advance(3000);
  await ssc.awaitTermination();
  expect(readdirSync(join(checkpoint, "commits"))).toEqual(["0"]);
});
