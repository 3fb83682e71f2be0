import { expect, test } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { EventLogReader } from "../../../src/monitoring/events/log/reader.js";
import { Redactor } from "../../../src/monitoring/events/redactor.js";
import { answerPage } from "../../../src/monitoring/ui/application-pages.js";
import { Application } from "../../../src/monitoring/ui/state/application.js";
import { logText, Story } from "../../support/events.js";

const operators = [
  { id: 0, name: "Hash join", detail: "a = b", inputIds: [1, 2], rows: 7, timeMs: 900 },
  { id: 1, name: "Scan", detail: "parquet <orders>", inputIds: [], rows: 1_500_000, timeMs: 40 },
  { id: 2, name: "Values", detail: "", inputIds: [] },
];

async function replayed(...events) {
  const application = new Application(new Settings({}), false);
  const text = logText([...new Story().start().events, ...events]);
  const chunks = (async function* () {
    yield Buffer.from(text);
  })();
  await new EventLogReader().read(chunks, (event) => application.apply(event));
  return (name, query = "") => answerPage(application, name, new URLSearchParams(query), "/");
}

test("a query's page shows its text, jobs, rows and times from the event log, as text", async () => {
  const page = await replayed(
    { type: "queryStart", time: 1000, queryId: 3, name: "show at etl.ts:4", text: "select '<b>' from orders" },
    { type: "jobStart", time: 1001, jobId: 8, name: "show", stages: [], properties: { "spindle.sql.queryId": "3" } },
    { type: "queryEnd", time: 3500, queryId: 3, operators },
  );
  expect(page("queries").body).toContain('<a href="query?id=3">show at etl.ts:4</a>');
  const { body } = page("query", "id=3");
  for (const part of [
    "&#39;&lt;b&gt;&#39;",
    "parquet &lt;orders&gt;",
    "1,500,000 rows",
    "900 ms",
    "2.5 s",
    "job?id=8",
  ]) {
    expect(body).toContain(part);
  }
  expect(body.match(/class="operator( costly)?"/g)).toEqual([
    'class="operator costly"',
    'class="operator"',
    'class="operator"',
  ]);
  expect(page("query", "id=4").status).toBe(404);
});

test("the tab appears only once there is a query", async () => {
  expect((await replayed())("").body).not.toContain('href="queries"');
  expect((await replayed({ type: "queryStart", time: 1, queryId: 0, name: "count" }))("").body).toContain(
    'href="queries"',
  );
});

test("a password in a statement is hidden", () => {
  const text = "create table t using jdbc options (password 'hunter2')";
  const event = new Redactor(/password/i, {}).redact({
    type: "queryStart",
    time: 1,
    queryId: 0,
    name: "execute",
    text,
  });
  expect(event.text).toBe("create table t using jdbc options (password '***')");
});
