import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../../support/context.js";
import { exampleCases } from "../../support/examples.js";
import { spindle, succeeded, writeProgram as writeFile } from "../../support/submit.js";

const submit = (name: string, ...args: string[]) =>
  succeeded(spindle(["submit", "--master", "local[2]", `examples/${name}.ts`, ...args]));

test.each(Object.entries(exampleCases))("examples/%s.ts", async (name, { files, arguments: rest = [], printed }) => {
  const folder = tempFolder();
  const paths = files.map((content, index) => writeFile(folder, content, `input-${index}`));
  expect((await submit(name, ...paths, ...rest)).stdout).toBe(printed);
});

test("examples/custom-partitioner.ts", async () => {
  const folder = tempFolder();
  const urls = ["https://b.example/2", "https://a.example/z", "https://b.example/1", "https://a.example/y"];
  const output = join(folder, "output");
  await submit("custom-partitioner", writeFile(folder, urls.join("\n"), "urls.txt"), output);
  const parts = readdirSync(output).filter((name) => name.startsWith("part-"));
  expect(parts.map((name) => readFileSync(join(output, name), "utf8"))).toEqual([
    "https://a.example/y\nhttps://a.example/z\n",
    "https://b.example/1\nhttps://b.example/2\n",
  ]);
});
