import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { applyLogSettings } from "../../../src/base/conf/logging.js";
import { Settings } from "../../../src/base/conf/settings.js";
import { log, setLogFormat, setLogLevel } from "../../../src/base/util/log.js";
import { formatBytes, formatDuration } from "../../../src/monitoring/ui/format.js";
import { renderBar } from "../../../src/monitoring/ui/terminal/activity.js";
import { withByteProgress } from "../../../src/monitoring/ui/terminal/byte-progress.js";
import { StageProgress } from "../../../src/monitoring/ui/terminal/stage-progress.js";
import { Story } from "../../support/events.js";

const { isTTY, write } = process.stderr;
let written = "";

beforeEach(() => {
  written = "";
  process.stderr.isTTY = false;
  process.stderr.write = (text) => {
    written += text;
    return true;
  };
  vi.stubEnv("TERM", "xterm").stubEnv("NO_COLOR", "1").useFakeTimers();
  setLogLevel("notice");
  setLogFormat("text");
});
afterEach(() => {
  Object.assign(process.stderr, { isTTY, write });
  vi.useRealTimers().unstubAllEnvs();
});

const lines = () =>
  written
    .split("\n")
    .slice(0, -1)
    .map((line) => line.replace(/^\d\d:\d\d:\d\d /, ""));

/** Plays a stage of twelve tasks on two cores, in fake time. */
function play(taskMs, during = () => {}) {
  const story = new Story(Date.now()).start({}, 1, 2);
  const progress = new StageProgress();
  for (const event of story.run(story.stage(3, 12), () => ({ ms: taskMs, inputBytes: 1 << 20 })).events) {
    vi.advanceTimersByTime(event.time - Date.now());
    progress.post(event);
    during(event);
  }
}

test("log lines are readable, filtered by level, and JSON on request", () => {
  log.info("hidden");
  log.warn("100%s sure", { executor: "2" });
  setLogLevel("OFF");
  log.error("hidden");
  expect(lines()).toEqual(['WARN 100%s sure executor="2"']);
  written = "";
  applyLogSettings(new Settings({ "spark.log.level": "DEBUG", "spark.log.structuredLogging.enabled": "true" }));
  log.debug("two\nlines", { err: new RangeError("why") });
  expect(JSON.parse(written)).toMatchObject({
    level: "debug",
    msg: "two\nlines",
    err: { type: "RangeError", message: "why" },
  });
  expect(() => setLogLevel("loud")).toThrow("Use one of trace, debug");
});

test("without a terminal, a short stage is silent and a long one prints a few plain lines", () => {
  play(300);
  expect(written).toBe("");
  play(1500);
  expect(lines()).toEqual([
    "Stage 3 map at job.ts:1: 2/12 tasks, 10 s left, 1.0 MiB/s, 2 running",
    "Stage 3 map at job.ts:1: 6/12 tasks, 6 s left, 1.0 MiB/s, 2 running",
    "Stage 3 map at job.ts:1: done after 9.0 s",
  ]);
  expect(vi.getTimerCount()).toBe(0);
});

test("on a terminal, the bar gives way to a log line and is erased at the end", () => {
  process.stderr.isTTY = true;
  const plainWrite = process.stderr.write;
  play(1000, (event) => event.type === "taskStart" && event.task.partitionId === 6 && log.warn("careful"));
  expect(written).toMatch(/Stage 3 map at job.ts:1 +━+─+ 6\/12 tasks {2}4 s left/);
  expect(written.split("\x1b[J").filter((part) => /^[\d:]+ WARN careful\n$/.test(part))).toHaveLength(1);
  expect(written.endsWith("\x1b[J")).toBe(true);
  expect(process.stderr.write).toBe(plainWrite);
});

test("a bar fits any width and holds no control characters", () => {
  const reading = { label: `a\x1b[2J\n${"long ".repeat(30)}`, fraction: 0.5, details: ["1/2 tasks", "x".repeat(50)] };
  for (const columns of [10, 40, 80, 200]) {
    for (const line of [renderBar(reading, columns), renderBar({ ...reading, fraction: undefined }, columns)]) {
      expect(line.length).toBeLessThan(columns);
      expect(line).not.toMatch(/\p{Cc}/u);
    }
  }
});

test("an upload shows its bytes, and stops showing when it fails", async () => {
  const chunks = Array.from({ length: 4 }, () => new Uint8Array(1 << 20));
  for await (const _ of withByteProgress("Uploading node", chunks, 4 << 20)) vi.advanceTimersByTime(800);
  expect(lines()).toEqual([
    "Uploading node: 2.0 MiB of 4.0 MiB, 2 s left, 1.0 MiB/s",
    "Uploading node: done after 3.2 s",
  ]);
  for await (const _ of withByteProgress("Uploading app", chunks)) break;
  expect(vi.getTimerCount()).toBe(0);
});

test("figures round up into the next unit", () => {
  expect([0, 1023, 1024 ** 2 - 1, 150 * 1024 ** 3].map(formatBytes)).toEqual(["0 B", "1023 B", "1.0 MiB", "150 GiB"]);
  expect([999.7, 59_900, 61_000, 3_599_900].map(formatDuration)).toEqual(["1.0 s", "1 min", "1 min 1 s", "1 h"]);
});
