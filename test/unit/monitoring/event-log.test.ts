import { appendFileSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { log } from "../../../src/base/util/log.js";
import { LocalFileSystem } from "../../../src/io/fs/local.js";
import { pathOf } from "../../../src/io/fs/path.js";
import { EventEncoder } from "../../../src/monitoring/events/log/encode.js";
import { EventLogReader } from "../../../src/monitoring/events/log/reader.js";
import { EventLogWriter } from "../../../src/monitoring/events/log/writer.js";
import { Redactor } from "../../../src/monitoring/events/redactor.js";
import { LogFolder } from "../../../src/monitoring/ui/history/log-folder.js";
import { everyKindOfEvent, logText, Story } from "../../support/events.js";

const events = everyKindOfEvent();

async function read(...chunks) {
  const [reader, found] = [new EventLogReader(), []];
  for (const chunk of chunks) await reader.read([Buffer.from(chunk)], (event) => void found.push(event));
  return { found, damagedLines: reader.damagedLines };
}

describe("the format", () => {
  test("every kind of event is read back as it was written", async () => {
    expect(await read(logText(events))).toEqual({ found: events, damagedLines: 0 });
  });

  test("a log of format 1 still opens", async () => {
    const { found, damagedLines } = await read(readFileSync("test/fixtures/event-log-v1/app-1_1"));
    expect(damagedLines).toBe(0);
    expect(found).toEqual(events);
  });

  test("a log cut anywhere gives its whole lines, and the rest when it grows", async () => {
    const bytes = Buffer.from(logText(events));
    for (const cut of [0, 1, bytes.indexOf("é") + 1, bytes.indexOf("\n", 5000), bytes.length - 1]) {
      const lines = bytes.subarray(0, cut).toString().split("\n").length - 1;
      expect(await read(bytes.subarray(0, cut))).toEqual({
        found: events.slice(0, Math.max(0, lines - 2)),
        damagedLines: 0,
      });
      expect((await read(bytes.subarray(0, cut), bytes.subarray(cut))).found).toEqual(events);
    }
  });

  test("damaged lines are counted, unknown events are passed over, and a newer format is refused", async () => {
    const odd = ["{not json", "null", '{"Event":"SparkListenerJobStart","Job ID":"x"}', '{"Event":"SomethingNew"}', ""];
    expect(await read(`${odd.join("\n")}\n`, logText(events))).toEqual({ found: events, damagedLines: 3 });
    await expect(
      read('{"Event":"SparkListenerLogStart","Spindle Log Format":2,"Spindle Version":"9.0.0"}\n'),
    ).rejects.toThrow("written by Spindle 9.0.0");
  });

  test("numbers are whole, as Spark reads them", () => {
    const end = events.find((event) => event.type === "taskEnd");
    const line = new EventEncoder().encode({ ...end, time: 5.5, metrics: { ...end.metrics, runMs: 1.25 } });
    expect(line).not.toMatch(/:\d+\.\d/);
  });
});

describe("redaction", () => {
  const settings = {
    "spark.hadoop.fs.s3a.secret.key": "hunter2-a",
    "spark.executorEnv.API_KEY": "hunter2-b",
    "spindle.executor.nodeOptions": "--db-password=hunter2-c",
    "spark.eventLog.dir": "https://etl:hunter2-d@gateway/logs?op=OPEN&delegation=hunter2-e",
    "spark.master": "yarn",
  };

  test("secrets are gone from settings, URLs, errors, properties and source lines", () => {
    const story = new Story().start({ settings });
    const error =
      "Error: hunter2-a was refused by postgres://app:hunter2@f@db/x and https://s3/o?X-Amz-Signature=hunter2-g&part=3";
    const stage = story.stage(0, 1, [], [["map at a.ts:1", 'rows.map(load({ password: "hunter2-h" }))']]);
    story
      .job(0, "count", [stage], { "my.token": "hunter2-i", "spark.job.description": "count tokens" })
      .run(stage, () => ({ ms: 1, failures: [["ExceptionFailure", error]] }), { failureReason: error })
      .add("jobEnd", { jobId: 0, error })
      .add("executorRemoved", { executorId: "1", reason: error });
    const redactor = new Redactor(new Settings().get("spark.redaction.regex"), settings);
    const text = logText(story.events.map((event) => redactor.redact(event)));
    expect(text).not.toContain("hunter2");
    for (const kept of [
      '"spark.master":"yarn"',
      "@gateway/logs?op=OPEN",
      "@db/x",
      "&part=3",
      "count tokens",
      "rows.map(load(",
    ]) {
      expect(text).toContain(kept);
    }
  });

  test("the pattern is a setting, in Spark's spelling too", () => {
    expect(
      new Settings({ "spark.redaction.regex": "(?i)master" }).get("spark.redaction.regex").test("spark.MASTER"),
    ).toBe(true);
    expect(() => new Settings({ "spark.redaction.regex": "(" }).check()).toThrow("must be a regular expression");
  });
});

describe("the writer", () => {
  let folder = "";
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), "spindle-events-"));
  });
  afterEach(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
    rmSync(folder, { recursive: true });
  });

  /** The local disk under another scheme, so that the writer goes through `append`. */
  function writerOn(changes, scheme = "remote", rolling = undefined) {
    const fileSystem = Object.assign(new LocalFileSystem(), changes);
    return new EventLogWriter(
      folder,
      { qualify: async (path) => `${scheme}://${path}`, get: async () => fileSystem },
      rolling,
    );
  }
  const content = (name) => readFileSync(join(folder, name), "utf8");

  test.each([
    ["from the start", true, {}],
    ["once it is large", false, {}],
    ["where files cannot be appended to", true, { append: undefined }],
  ])("a log rolls %s, in Spark's layout, and the history follows it", async (_, fromStart, changes) => {
    const writer = writerOn(changes, "remote", { maxFileBytes: 4000, fromStart });
    const settings = new Settings({ "spark.history.fs.update.interval": "0" });
    const history = new LogFolder(`file://${folder}`, new LocalFileSystem(), settings);
    for (const event of events) {
      writer.post(event);
      await writer.catchUp();
      await history.find("app-1", "1");
    }
    const rolled = "eventlog_v2_app-1_1";
    expect(readdirSync(join(folder, rolled))).toContain("appstatus_app-1_1.inprogress");
    await writer.stop();
    const names = readdirSync(join(folder, rolled));
    const parts = names.slice(1).map((_, index) => content(`${rolled}/events_${index + 1}_app-1_1`));
    expect([readdirSync(folder), names[0], parts.length > 2]).toEqual([[rolled], "appstatus_app-1_1", true]);
    expect(parts.join("")).toBe(logText(events));
    const followed = await history.find("app-1", "1");
    writeFileSync(join(folder, "plain"), logText(events));
    rmSync(join(folder, rolled), { recursive: true });
    expect(followed.summary.end).toBeDefined();
    expect(followed).toEqual(await history.find("app-1", "1"));
  });

  test("the log grows under a name of its own, starts with the application, and is renamed at the end", async () => {
    const writer = writerOn({}, "file");
    for (const event of [events[1], events[0], ...events.slice(2, -1)]) writer.post(event);
    await vi.waitFor(() => expect(content("app-1_1.inprogress")).toBe(logText(events.slice(0, -1))), 30_000);
    writer.post(events.at(-1));
    await writer.stop();
    expect(readdirSync(folder)).toEqual(["app-1_1"]);
    expect(content("app-1_1")).toBe(logText(events));
    expect(statSync(join(folder, "app-1_1")).mode & 0o007).toBe(0);
  });

  test.each([0, 777, Number.POSITIVE_INFINITY])(
    "an append that fails after %d bytes loses and repeats nothing",
    async (arrived) => {
      vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
      const warn = vi.spyOn(log, "warn").mockImplementation(() => {});
      const append = vi.fn(LocalFileSystem.prototype.append).mockImplementationOnce(async (path, bytes) => {
        appendFileSync(pathOf(path), bytes.subarray(0, arrived));
        throw new Error("connection reset");
      });
      const writer = writerOn({ append });
      for (const event of events.slice(0, 20)) writer.post(event);
      await vi.waitFor(() => expect(vi.advanceTimersByTime(2000) && warn).toHaveBeenCalledOnce(), 30_000);
      for (const event of events.slice(20)) writer.post(event);
      await writer.stop();
      expect(content("app-1_1")).toBe(logText(events));
    },
  );

  test.each([
    ["lacks", undefined],
    ["refuses", () => Promise.reject(new Error("erasure coded"))],
  ])("a file system that %s append still gets the whole log", async (_, append) => {
    const writer = writerOn({ append });
    for (const event of events) writer.post(event);
    await writer.stop();
    expect(readdirSync(folder)).toEqual(["app-1_1"]);
    expect(content("app-1_1")).toBe(logText(events));
  });

  test("a folder that cannot be written is reported once, and fails nothing", async () => {
    const error = vi.spyOn(log, "error").mockImplementation(() => {});
    rmSync(folder, { recursive: true });
    writeFileSync(folder, "a file");
    const writer = writerOn({}, "file");
    for (const event of events) writer.post(event);
    await writer.stop();
    expect(error.mock.calls).toEqual([[expect.stringContaining("check spark.eventLog.dir")]]);
  });
});
