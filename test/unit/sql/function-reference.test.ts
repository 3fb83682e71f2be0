import { expect, test } from "vitest";
import { functionExports, functionReference } from "../../../scripts/function-reference.js";
import { parametersOf } from "../../../src/sql/functions/binding/signature.js";
import { families } from "../../../src/sql/functions/families.js";
import { isLacking } from "../../../src/sql/functions/lacking.js";

const definitions = Object.values(families)
  .flat()
  .flatMap((family) => Object.entries(family));

test("docs/sql-functions.md and the functions' exports are current (`npm run docs` rewrites them)", async () => {
  await expect(functionReference()).toMatchFileSnapshot("../../../docs/sql-functions.md");
  await expect(functionExports()).toMatchFileSnapshot("../../../src/sql/api/functions.ts");
});

test("each function is defined once, and is not also listed as lacking", () => {
  const names = definitions.flatMap(([key]) => key.split(" "));
  expect(names.filter((name, place) => names.indexOf(name) !== place || isLacking(name))).toEqual([]);
});

test("each function has a signature and a way to run", () => {
  for (const [key, { takes, expand, run, make, aggregate, generate, isWindow }] of definitions) {
    expect(() => parametersOf(takes), key).not.toThrow();
    expect(expand ?? run ?? make ?? aggregate ?? generate ?? isWindow, key).toBeDefined();
  }
});
