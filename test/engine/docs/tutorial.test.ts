import { cpSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { userProject } from "../../support/projects.js";
import { start, succeeded } from "../../support/submit.js";

const page = readFileSync("docs/tutorial.md", "utf8");
const files = Object.fromEntries(
  Array.from(page.matchAll(/Save this as `(.+?)`:\n\n```\w+\n([\s\S]*?)```/g), ([, name, text]) => [name, text]),
);
const commands = Array.from(page.matchAll(/```console\n([\s\S]*?)```/g))
  .flatMap(([, session]) => session.split(/^\$ /m).slice(1))
  .map((step) => ({ command: step.slice(0, step.indexOf("\n")), shown: step.slice(step.indexOf("\n") + 1) }));

/** The reader's folder. Spindle is copied into it, since Vitest would treat a linked package as the reader's source. */
function readersProject() {
  const folder = userProject({ "package.json": '{ "type": "module" }', ...files }, ["vitest", "esbuild", "@types"]);
  for (const path of ["package.json", "dist"]) {
    cpSync(path, join(folder, "node_modules/spindle", path), { recursive: true });
  }
  return folder;
}

/** In what the page shows, a line of `...` stands for any lines. */
function patternOf(shown) {
  const parts = shown.split(/^\.\.\.\n/m).map((part) => part.replace(/[^\w\s]/g, "\\$&"));
  return new RegExp(`^${parts.join("[^]*")}$`);
}

test("every program of the tutorial is a file that the reader saves", () => {
  expect(Object.keys(files).filter((name) => name.endsWith(".ts"))).toHaveLength(page.split("```ts\n").length - 1);
});

test("the tutorial's commands print what it shows, and its files compile", async () => {
  const options = { cwd: readersProject(), env: { NO_COLOR: "1" } };
  expect(commands.length).toBeGreaterThan(0);
  for (const { command, shown } of commands) {
    const withoutNpx = command
      .replace(/^npx spindle/, "node node_modules/spindle/dist/cli.js")
      .replace(/^npx vitest/, "node node_modules/vitest/vitest.mjs");
    const { stdout } = await succeeded(start("sh", ["-c", withoutNpx], options).ended);
    expect(stdout, command).toMatch(patternOf(shown));
  }

  const sources = Object.keys(files).filter((name) => name.endsWith(".ts"));
  const strictly = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node"];
  await succeeded(start(resolve("node_modules/.bin/tsc"), [...strictly, ...sources], options).ended);
});
