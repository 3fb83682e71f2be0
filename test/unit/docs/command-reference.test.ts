import { expect, test } from "vitest";
import { commandReference } from "../../../scripts/command-reference.js";

test("docs/commands.md is current (`npm run docs` rewrites it)", async () => {
  await expect(commandReference()).toMatchFileSnapshot("../../../docs/commands.md");
});
