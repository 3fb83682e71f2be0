import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { startContext } from "../../support/context.js";
import { attachDebugger } from "../../support/debugger.js";
import { startSpindle, succeeded } from "../../support/submit.js";

const folder = resolve("test/fixtures/debugging");
const waiting = /Tasks wait for a debugger at (127\.0\.0\.1:\d+)\./;

function debugApp(port = 0) {
  const settings = ["--conf", `spindle.task.debugPort=${port}`, "--conf", "spark.ui.enabled=false"];
  const app = startSpindle(["submit", "--master", "local[2]", ...settings, `${folder}/app.ts`]);
  onTestFinished(() => void app.child.kill());
  return app;
}

function lineWith(file: string, comment: string) {
  const lines = readFileSync(`${folder}/${file}`, "utf8").split("\n");
  return {
    source: pathToFileURL(`${folder}/${file}`).href,
    line: 1 + lines.findIndex((each) => each.endsWith(comment)),
  };
}

test("breakpoints in the user's TypeScript stop every task there, with its variables in view", async () => {
  const app = debugApp();
  const method = { ...lineWith("prices.ts", "in a method"), expression: "tax + ' at ' + this.rate" };
  const closure = { ...lineWith("app.ts", "in a closure"), expression: "price + ' at ' + tax.rate" };
  const twin = { ...lineWith("app.ts", "the second twin"), expression: "price" };
  const breakpoints = [method, closure, twin];
  const stops = [];
  await attachDebugger((await app.printed(waiting))[1], breakpoints, async ({ source, line, evaluate }) => {
    const breakpoint = breakpoints.find((each) => each.source === source && each.line === line);
    stops.push(breakpoint ? await evaluate(breakpoint.expression) : `${source}:${line}`);
  });
  expect((await succeeded(app.ended)).stdout).toBe("[[152],[302]]\n");
  expect(stops).toEqual(["50 at 0.5", "150 at 0.5", 151, "100 at 0.5", "300 at 0.5", 301]);
});

test.each(["waits for a debugger", "is at a breakpoint"])(
  "ending a program that %s ends its executor",
  async (state) => {
    const app = debugApp();
    const [, address] = await app.printed(waiting);
    if (state === "is at a breakpoint") {
      await new Promise<void>((stopped) =>
        attachDebugger(address, [lineWith("app.ts", "in a closure")], () => new Promise(() => stopped())),
      );
    }
    app.child.kill("SIGTERM");
    // The executor shares the command's pipes, which close only when it has gone.
    expect((await app.ended).code).not.toBe(0);
  },
);

test("a port in use fails the job", async () => {
  const taken = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void taken.close());
  await once(taken, "listening");
  const { port } = taken.address() as AddressInfo;
  const { code, stderr } = await debugApp(port).ended;
  expect(stderr).toContain(`Cannot wait for a debugger on port ${port}.`);
  expect(code).toBe(1);
});

test("no debugger's port is opened on a cluster", () => {
  expect(() => startContext("local-cluster[1,1,256]", { "spindle.task.debugPort": 0 })).toThrow("needs a local master");
});
