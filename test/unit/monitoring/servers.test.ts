import { appendFileSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { get as httpGet } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { FileSystems } from "../../../src/io/fs/file-systems.js";
import { startHistoryServer } from "../../../src/monitoring/ui/history/server.js";
import { startMonitoring } from "../../../src/monitoring/ui/monitoring.js";
import { everyKindOfEvent, logText } from "../../support/events.js";

const events = everyKindOfEvent();
const pages = [
  "",
  "job?id=0",
  "job?id=2",
  "stages",
  "stage?id=0",
  "stage?id=3",
  "storage",
  "executors",
  "accumulators",
  "errors",
  "settings",
];

function get(url, options = {}) {
  return new Promise((resolve, reject) => {
    httpGet(url, { agent: false, ...options }, async (reply) => {
      const text = Buffer.concat(await reply.toArray()).toString();
      resolve({ status: reply.statusCode, headers: reply.headers, text });
    }).on("error", reject);
  });
}
const getJson = async (url) => JSON.parse((await get(url)).text);

function driver(entries = {}, posted = events, proxiedHost = undefined) {
  const settings = new Settings({ "spark.ui.port": "0", ...entries });
  const monitoring = startMonitoring(settings, new FileSystems(settings), proxiedHost);
  onTestFinished(() => monitoring.stop());
  for (const event of posted) monitoring.post(event);
  return monitoring;
}

describe("the driver's UI", () => {
  test("has its address at once, moves on from a port in use, and frees its port", async () => {
    const first = driver();
    expect(first.currentUiUrl).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    const second = driver({ "spark.ui.port": new URL(first.currentUiUrl).port });
    expect(Number(new URL(second.currentUiUrl).port)).toBeGreaterThan(Number(new URL(first.currentUiUrl).port));
    expect(await second.uiUrl).toBe(second.currentUiUrl);
    expect((await get(second.currentUiUrl)).status).toBe(200);
    const url = second.currentUiUrl;
    await second.stop();
    await expect(get(url)).rejects.toThrow("ECONNREFUSED");
    expect(await driver({ "spark.ui.enabled": "false" }).uiUrl).toBeUndefined();
  });

  test("every text from the application stays text, on every page", async () => {
    const markup = `"'><script>alert(1)</script>`;
    const keep = new Set(["type", "reason", "executorId"]);
    const poisoned = JSON.parse(JSON.stringify(events), (name, value) =>
      typeof value === "string" && !keep.has(name) ? value + markup : value,
    );
    poisoned[1].logUrls = { [markup]: "javascript:alert(1)" };
    const { currentUiUrl } = driver({}, poisoned);
    for (const page of [...pages, `stages?stages.sort=${encodeURIComponent(markup)}`]) {
      const { status, text, headers } = await get(`${currentUiUrl}/${page}`);
      expect(status, page).toBe(200);
      expect(text, page).toContain("&lt;script&gt;alert(1)");
      expect(text, page).not.toMatch(/<script>alert|href="javascript|undefined|NaN|\[object/);
      expect(headers["content-security-policy"]).toContain("default-src 'none'");
    }
  });

  test("every page can be drawn after each event", async () => {
    const monitoring = driver({}, []);
    for (const event of events) {
      for (const page of pages)
        expect([200, 404], `${page} before ${event.type}`).toContain(
          (await get(`${monitoring.currentUiUrl}/${page}`)).status,
        );
      monitoring.post(event);
    }
  });

  test("bad requests get a status and a reason", async () => {
    const { currentUiUrl: url } = driver();
    const api = "api/v1/applications/app-1";
    const statuses = {
      400: [
        "%E0%A4%A",
        `${api}/jobs?status=odd`,
        `${api}/stages/0/0/taskList?length=-1`,
        `${api}/stages/0/0/taskSummary?quantiles=2`,
      ],
      404: [
        "job?id=9",
        "job",
        "stage?id=x",
        "constructor",
        `${api}/jobs/9`,
        `${api}/stages/0/4`,
        `${api}/2/jobs`,
        `${api}/sql`,
        "api/v1/applications/x",
      ],
      200: ["stages?stages.page=99&stages.sort=__proto__"],
    };
    for (const [status, paths] of Object.entries(statuses)) {
      for (const path of paths) expect((await get(`${url}/${path}`)).status, path).toBe(Number(status));
    }
    expect((await get(url, { method: "POST" })).status).toBe(405);
    expect((await get(url, { headers: { host: "elsewhere.example" } })).status).toBe(403);
    expect((await get(url, { headers: { host: "localhost:9999" } })).status).toBe(200);
  });

  test("behind a proxy it answers only the proxy, and sends others there", async () => {
    const monitoring = driver({}, events, async () => ({ bind: "127.0.0.1", advertise: "127.0.0.1" }));
    const url = await monitoring.uiUrl;
    expect((await get(url)).status).toBe(503);
    monitoring.setProxy({ url: "http://rm.example:8088/proxy/app-1/", hosts: ["localhost"] });
    expect(monitoring.currentUiUrl).toBe("http://rm.example:8088/proxy/app-1");
    expect((await get(url)).status).toBe(200);
    const stranger = await get(`${url}/job?id=0`, { localAddress: "127.0.0.2" });
    expect([stranger.status, stranger.headers.location]).toEqual([302, "http://rm.example:8088/proxy/app-1/job?id=0"]);
    expect(stranger.text).not.toContain("daily totals");
  });

  test("serves Spark's REST routes", async () => {
    const root = `${driver().currentUiUrl}/api/v1/applications`;
    const api = (path) => getJson(`${root}/app-1/${path}`);
    expect(await getJson(root)).toMatchObject([
      {
        id: "app-1",
        name: "orders",
        attempts: [{ attemptId: "1", startTime: "2026-01-15T02:00:00.000GMT", completed: true, sparkUser: "etl" }],
      },
    ]);
    expect(await getJson(`${root}?status=running`)).toEqual([]);
    expect(await api("1/jobs")).toMatchObject([
      { jobId: 2, status: "FAILED", numFailedTasks: 1, numFailedStages: 1 },
      { jobId: 1, status: "SUCCEEDED", numTasks: 3, numCompletedTasks: 1, numSkippedTasks: 2, numSkippedStages: 1 },
      {
        jobId: 0,
        description: "daily totals",
        stageIds: [0, 1],
        numCompletedTasks: 3,
        numFailedTasks: 2,
        numKilledTasks: 2,
      },
    ]);
    expect(await api("jobs?status=failed")).toEqual([await api("jobs/2")]);
    expect((await api("stages?status=complete")).map((stage) => stage.stageId)).toEqual([2, 1, 0]);
    expect(await api("stages/0")).toMatchObject([
      {
        inputBytes: 2000,
        shuffleWriteRecords: 8,
        accumulatorUpdates: [{ name: "bad lines", value: "3" }],
        tasks: { 1: { status: "SUCCESS" } },
      },
    ]);
    expect(await api("stages/1/0/taskList?status=failed&offset=1")).toMatchObject([
      { attempt: 3, errorMessage: "preempted" },
    ]);
    expect(await api("stages/1/0/taskSummary?quantiles=0.5,1")).toMatchObject({
      duration: [50, 50],
      shuffleReadMetrics: { readBytes: [600, 600] },
    });
    expect(await api("executors")).toMatchObject([{ id: "1", memoryUsed: 2048 }]);
    expect(await api("allexecutors")).toMatchObject([
      { isActive: true },
      { isActive: false, removeReason: "It was idle." },
    ]);
    expect(await api("storage/rdd/0")).toMatchObject({
      numPartitions: 2,
      numCachedPartitions: 1,
      storageLevel: "MEMORY_ONLY",
    });
    expect((await api("environment")).sparkProperties).toEqual([["spark.master", "yarn"]]);
  });
});

describe("the history server", () => {
  async function history(files, entries = {}) {
    const folder = mkdtempSync(join(tmpdir(), "spindle-history-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
    const settings = new Settings({
      "spark.history.fs.logDirectory": `file://${folder}`,
      "spark.history.ui.port": "0",
      "spark.history.fs.update.interval": "0",
      ...entries,
    });
    const server = await startHistoryServer(settings);
    onTestFinished(() => server.close());
    return { url: server.url, folder, settings };
  }

  test("shows what the driver showed", async () => {
    const { url } = await history({ "app-1_1": logText(events) });
    const live = driver().currentUiUrl;
    for (const route of ["", "/jobs", "/stages?details=true", "/allexecutors", "/storage/rdd", "/environment"]) {
      const path = `/api/v1/applications/app-1${route}`;
      expect(await getJson(url + path)).toEqual(await getJson(live + path));
    }
    const main = ({ text }) => text.slice(text.indexOf("<main>"));
    for (const page of pages.filter((each) => each !== "settings")) {
      expect(main(await get(`${url}/history/app-1/1/${page}`))).toBe(main(await get(`${live}/${page}`)));
    }
    expect((await get(`${url}/history/app-1/1`)).headers.location).toBe("./1/");
    expect((await get(`${url}/history/app-1/`)).text).toContain("daily totals");
    expect((await get(`${url}/history/..%2Fapp-1_1/`)).status).toBe(404);
  });

  test("opens a log that is cut off mid-line, and follows it to its end", async () => {
    const text = logText(events);
    const cut = text.indexOf("SparkListenerJobEnd");
    const { url, folder } = await history({ "app-1_1.inprogress": text.slice(0, cut) });
    const jobs = async () => (await getJson(`${url}/api/v1/applications/app-1/jobs`)).map((job) => job.status);
    expect((await get(url)).text).toContain(">incomplete<");
    expect((await get(`${url}/history/app-1/1/`)).text).toMatch(/This log has no end.*>unfinished</s);
    expect(await jobs()).toEqual(["RUNNING"]);
    appendFileSync(join(folder, "app-1_1.inprogress"), text.slice(cut));
    expect(await jobs()).toEqual(["FAILED", "SUCCEEDED", "SUCCEEDED"]);
    renameSync(join(folder, "app-1_1.inprogress"), join(folder, "app-1_1"));
    expect((await get(`${url}/history/app-1/1/`)).text).not.toMatch(/This log has no end|could not be read/);
  });

  test("lists attempts, names what it cannot read, and reloads what it has let go", async () => {
    const second = everyKindOfEvent({ attemptId: "2" }).map((event) => ({ ...event, time: event.time + 60_000 }));
    const files = {
      "app-1_1": logText(events),
      "app-1_2": logText(second).replace('"Job ID":1,"Completion', "garbage"),
      "notes.txt": "hello\n",
      future: '{"Event":"SparkListenerLogStart","Spindle Log Format":2,"Spindle Version":"9.0.0"}\n',
    };
    const { url } = await history(files, { "spark.history.retainedApplications": "1" });
    const { text } = await get(url);
    expect(text).toMatch(/notes.txt<\/code>: It does not begin like an event log/);
    expect(text).toMatch(/future<\/code>: It was written by Spindle 9.0.0/);
    expect(await getJson(`${url}/api/v1/applications`)).toMatchObject([
      { attempts: [{ attemptId: "2" }, { attemptId: "1" }] },
    ]);
    for (const [path, damaged] of [
      ["1/", false],
      ["", true],
      ["1/", false],
    ]) {
      expect(
        (await get(`${url}/history/app-1/${path}`)).text.includes("1 line of the event log could not be read"),
      ).toBe(damaged);
    }
  });

  test("says so when its port is taken or its folder is a file", async () => {
    const { url, folder, settings } = await history({ log: "" });
    await expect(startHistoryServer(settings.with({ "spark.history.ui.port": new URL(url).port }))).rejects.toThrow(
      "the port is in use",
    );
    await expect(startHistoryServer(settings.with({ "spark.history.ui.port": "70000" }))).rejects.toThrow(
      "at most 65535",
    );
    await expect(
      startHistoryServer(settings.with({ "spark.history.fs.logDirectory": `file://${folder}/log` })),
    ).rejects.toThrow("is a file");
  });
});
