import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium, type Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { tempFolder } from "../../support/context.js";
import { type RunOptions, startSpindle } from "../../support/submit.js";

const patienceMs = 90_000;
export const appName = "<script>window.injected = true</script> totals";

/** A tab that fails the test on a script error, or on a request that leaves this machine. */
export async function openTab(): Promise<Page> {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath, timeout: patienceMs });
  const page = await browser.newPage();
  page.setDefaultTimeout(patienceMs);
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && problems.push(message.text()));
  page.on(
    "request",
    (request) => /^http:\/\/(localhost|127\.0\.0\.1):/.test(request.url()) || problems.push(request.url()),
  );
  onTestFinished(async () => {
    await browser.close();
    expect(problems).toEqual([]);
  }, patienceMs);
  return page;
}

function spindle(args: string[], options?: RunOptions) {
  const command = startSpindle(args, options);
  onTestFinished(async () => {
    command.child.kill();
    await command.ended;
  }, patienceMs);
  return command;
}

export async function startHistory(folder: string, options?: RunOptions): Promise<string> {
  return (await spindle(["history", "--dir", folder, "--port", "0"], options).printed(/ at (http:\S+)\n/))[1];
}

export function submitApp(flags: string[], settings: Record<string, string>, options?: RunOptions) {
  const gates = tempFolder();
  const all = {
    "spark.ui.port": "0",
    "spark.eventLog.enabled": "true",
    "spark.executorEnv.DB_PASSWORD": "hunter2",
    ...settings,
  };
  const conf = Object.entries(all).flatMap(([name, value]) => ["--conf", `${name}=${value}`]);
  const args = ["submit", "--name", appName, ...flags, ...conf, "test/extended/browser/app.ts", gates];
  return { ...spindle(args, options), open: (gate: string) => writeFileSync(join(gates, gate), "") };
}

const link = (page: Page, name: string | RegExp) => page.getByRole("link", { name, exact: true }).first();
export const see = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();

/** From the first page, watches the first job finish without loading the page again. */
export async function watchLiveJob(page: Page, releaseLastTask: () => void): Promise<void> {
  await link(page, /^collect at app\.ts:\d+$/).click();
  const plan = page.getByRole("region", { name: "Plan" });
  await page.waitForLoadState();
  await plan.getByText("29 / 30").waitFor();
  expect(await plan.locator(".top .badge:not(.warning)").allTextContents()).toEqual(["running", "waiting"]);
  await page.evaluate("window.sameDocument = true");
  releaseLastTask();
  await page.locator("h1").getByText("succeeded").waitFor();
  expect(await page.evaluate("window.sameDocument")).toBe(true);
  await link(page, "Jobs").click();
  await page
    .getByRole("row", { name: /count at app\.ts/ })
    .getByText("failed", { exact: true })
    .waitFor();
}

/** From the first page, visits every page of the application once both its jobs have ended. */
export async function tour(page: Page): Promise<void> {
  expect(await page.locator("header b").textContent()).toBe(appName);
  await link(page, /^collect at app\.ts:\d+$/).click();
  await see(page, ".reduceByKey((a, b) => a + b, 2);");
  await link(page, "Stage 0").click();
  await page.getByRole("region", { name: "Timeline" }).locator("rect").first().waitFor();
  await see(page, "of 30 successful tasks");
  await link(page, "Partition").click();
  await page.waitForURL(/sort=partition/);
  await link(page, "Next").click();
  await see(page, "26–30 of 30");
  expect(await page.locator("#tasks td:first-child").allTextContents()).toEqual(["25", "26", "27", "28", "29"]);

  await link(page, "Jobs").click();
  await link(page, /^count at app\.ts:\d+$/).click();
  await see(page, "Its output already existed");
  await see(page, "<script>window.injected = true</script> is not a number");
  expect(await page.locator("script").count()).toBe(1);
  expect(await page.evaluate("window.injected")).toBeUndefined();
  await link(page, "Errors").click();
  const failures = page.getByRole("region", { name: "Failed tasks" });
  await failures.locator("summary").first().click();
  await failures
    .getByText(/app\.ts:\d+:\d+/)
    .first()
    .waitFor();

  await link(page, "Stages").click();
  await page.getByRole("row", { name: /count at app\.ts.* failed/ }).waitFor();
  await link(page, "Storage").click();
  await page.getByRole("row", { name: /MEMORY_ONLY 30 \/ 30/ }).waitFor();
  await link(page, "Accumulators").click();
  await page.getByRole("row", { name: /numbers seen 600/ }).waitFor();
  await link(page, "Settings").click();
  await page.getByRole("row", { name: /DB_PASSWORD .*redacted/ }).waitFor();
  expect(await page.content()).not.toContain("hunter2");
  await link(page, "Executors").click();
  await page
    .getByRole("row", { name: /\d cores?, / })
    .first()
    .waitFor();
}
