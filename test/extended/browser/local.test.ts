import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { tempFolder } from "../../support/context.js";
import { logText, Story } from "../../support/events.js";
import { succeeded } from "../../support/submit.js";
import { appName, openTab, see, startHistory, submitApp, tour, watchLiveJob } from "./tour.js";

test("a live job, a failed job, and both again in the history server", async () => {
  const logs = tempFolder();
  const app = submitApp(["--master", "local[2]"], { "spark.eventLog.dir": logs });
  const page = await openTab();
  const [, url] = await app.printed(/UI: (\S+)\n/);
  // For an instant after the address is known, the port changes hands and refuses connections.
  await vi.waitFor(async () => expect((await fetch(url, { method: "HEAD" })).ok).toBe(true), 90_000);
  await page.goto(url);
  await watchLiveJob(page, () => app.open("last task"));
  await tour(page);
  app.open("stop");
  await succeeded(app.ended);
  await see(page, "The server no longer answers");

  await page.goto(await startHistory(logs));
  await page.getByRole("row", { name: "finished" }).getByRole("link", { name: appName }).click();
  await tour(page);
  await page.getByRole("link", { name: "Spindle" }).click();
  await page.getByRole("heading", { name: "History" }).waitFor();
});

test("the theme follows the system until the button overrides it", async () => {
  const page = await openTab();
  await page.goto(await startHistory("test/fixtures/event-log-v1"));
  const theme = () => page.evaluate("getComputedStyle(document.documentElement).colorScheme");
  expect(await theme()).toBe("light");
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await theme()).toBe("dark");
  await page.getByRole("button", { name: "Light or dark" }).click();
  await page.getByRole("link", { name: "orders" }).click();
  await see(page, "daily totals");
  expect(await theme()).toBe("light");
});

test("a log that is cut off mid-line opens, and leads to the one slow task of 100,000", async () => {
  const story = new Story().start({}, 50, 4);
  const stages = [story.stage(0, 100_000), story.stage(1, 1, [0]), story.stage(2, 1, [1])];
  story.job(0, "count", stages).run(stages[0], (partition) => ({ ms: partition === 77_777 ? 90_000 : 500 }));
  const logs = tempFolder();
  writeFileSync(join(logs, "app-1.inprogress"), logText(story.events).slice(0, -20));
  const page = await openTab();
  await page.goto(await startHistory(logs));
  await page.getByRole("row", { name: "incomplete" }).getByRole("link", { name: "orders" }).click();
  await see(page, "Partition 77777");
  await page.getByRole("link", { name: "count" }).click();
  const plan = page.getByRole("region", { name: "Plan" });
  const lastCard = await plan.locator(".stage").last().boundingBox();
  expect(lastCard.x + lastCard.width).toBeLessThan(page.viewportSize().width - 24);
  await plan.getByRole("link", { name: "Stage 0" }).click();
  await see(page, "1–25 of 100,000");
  expect(await page.locator("#tasks td").first().textContent()).toBe("77777");
  expect(await page.locator("rect.slow").count()).toBe(1);
  expect(await page.locator("*").count()).toBeLessThan(2000);
});
