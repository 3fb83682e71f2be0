import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** The folders in the order of the table in the architecture page, lowest first. */
const layers = [...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| `([\w/]+)\/` \|/gm)].map(
  ([, name]) => name,
);
const files = ["src", "am", "cli"]
  .flatMap((top) => readdirSync(top, { recursive: true }).map((name) => join(top, String(name))))
  .filter((file) => file.endsWith(".ts") && dirname(file) !== "src");

function layerOf(file: string) {
  const [innermost] = layers.filter((layer) => file.startsWith(`${layer}/`)).sort((a, b) => b.length - a.length);
  return layers.indexOf(innermost);
}

test("every source file is in a folder that the architecture page lists", () => {
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
});

test("imports point down the page's table", () => {
  const upward = files.flatMap((file) =>
    [...readFileSync(file, "utf8").matchAll(/(?:^import |from |import\()"(\.[^"]+)"/gm)]
      .map(([, path]) => join(dirname(file), path))
      .filter((imported) => layerOf(imported) > layerOf(file))
      .map((imported) => `${file} imports ${imported}`),
  );
  // An RDD hands its context back, which takes the type alone.
  expect(
    upward.filter((line) => !/^src\/core\/rdd\/.* imports src\/core\/context\/spark-context.js$/.test(line)),
  ).toEqual([]);
});
