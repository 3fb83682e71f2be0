import { readdirSync, readFileSync } from "node:fs";
import { parse } from "acorn";
import { simple } from "acorn-walk";
import { expect, test } from "vitest";

/** What a built file imports as it loads, and its calls of `shipByName`. */
function read(file) {
  const [imports, shipped] = [[], []];
  const onImport = ({ source }) => source?.value.startsWith("./") && imports.push(source.value.slice(2));
  simple(parse(readFileSync(`dist/${file}`, "utf8"), { ecmaVersion: "latest", sourceType: "module" }), {
    ImportDeclaration: onImport,
    ExportNamedDeclaration: onImport,
    CallExpression({ callee, arguments: [namespace, , entry] }) {
      if (callee.name === "shipByName")
        shipped.push({ namespace: namespace.value, entry: entry ? entry.value : "index" });
    },
  });
  return { imports, shipped };
}

// A new executor may meet any name first, so no other task can be relied on to have loaded it.
test("the entry that a shipped name gives for itself does register it", () => {
  const files = new Map(
    readdirSync("dist")
      .filter((file) => file.endsWith(".js"))
      .map((file) => [file, read(file)]),
  );
  const loadedBy = (entry) => {
    const loaded = new Set(["index.js", `${entry}.js`]);
    for (const file of loaded) for (const next of files.get(file)?.imports ?? []) loaded.add(next);
    return loaded;
  };
  const calls = [...files].flatMap(([file, { shipped }]) => shipped.map((call) => ({ ...call, file })));
  expect(calls.length).toBeGreaterThan(20);
  expect(calls.filter(({ entry, file }) => !loadedBy(entry).has(file))).toEqual([]);
});
