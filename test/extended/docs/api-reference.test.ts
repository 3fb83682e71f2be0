import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, posix, resolve } from "node:path";
import { RDD, SparkContext } from "spindle";
import { afterAll, beforeAll, expect, test } from "vitest";
import { generateApiReference } from "../../../scripts/api-reference/generate.js";

// These check fresh pages and not those in docs/api, so that editing a doc comment fails no test.
const out = mkdtempSync(join(tmpdir(), "spindle-test-"));
beforeAll(() => generateApiReference(out));
afterAll(() => rmSync(out, { recursive: true }));

const read = (page) => readFileSync(join(out, page), "utf8");
const pagesIn = (folder) => readdirSync(join(out, folder), { recursive: true }).filter((name) => name.endsWith(".md"));
const entries = Object.entries(JSON.parse(readFileSync("package.json", "utf8")).exports)
  .filter(([path]) => path !== "./package.json")
  .map(([path, target]) => [posix.join("spindle", path), target.default]);

test.each(entries)("every export of %s has a page", async (name, file) => {
  expect(read("README.md")).toContain(`[${name}](${name}/README.md)`);
  const listed = Array.from(read(`${name}/README.md`).matchAll(/\]\((.+?)\)/g), ([, link]) =>
    basename(link.replace(/\/README\.md$/, ""), ".md"),
  );
  // A second name for an export has a heading, and leads to the first one's page.
  const renamed = Array.from(read(`${name}/README.md`).matchAll(/^### (\w+)\n\nRenames/gm), ([, other]) => other);
  expect([...listed, ...renamed]).toEqual(expect.arrayContaining(Object.keys(await import(resolve(file)))));
});

test.each(Object.entries({ RDD, SparkContext }))("the page of %s has its mixed-in methods", (title, owner) => {
  const page = read(`spindle/classes/${title}.md`);
  const methods = Object.getOwnPropertyNames(owner.prototype);
  const missing = methods.filter((name) => !page.includes(`### ${name}\n`) && !page.includes(`### ${name}()\n`));
  expect(missing.filter((name) => !["constructor", "applyStartUpSettings"].includes(name))).toEqual([]);
  expect(page).toContain("// =>");
  expect(page).not.toContain("Inherited from");
});

test("links lead to pages that exist, and no page names the checkout's folder", () => {
  const broken = pagesIn(".").flatMap((page) => {
    expect(read(page)).not.toContain(`${resolve(".")}/`);
    return Array.from(read(page).matchAll(/\]\(([^):#]+\.md)[^)]*\)/g), ([, link]) => join(dirname(page), link)).filter(
      (target) => !existsSync(join(out, target)),
    );
  });
  expect(broken).toEqual([]);
});
