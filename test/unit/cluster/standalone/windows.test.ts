import { expect, test, vi } from "vitest";
import { standalone } from "../../../../src/cluster/standalone/manager.js";

vi.mock("../../../../src/base/util/platform.js", async (original) => ({
  ...(await original<object>()),
  isWindows: true,
}));

test.each(["master", "worker", "cluster start", "cluster stop"])("spindle %s refuses Windows", async (words) => {
  const [first, second] = words.split(" ");
  const top = standalone.ownCommands.find(({ name }) => name === first);
  const command = second ? top.commands.find(({ name }) => name === second) : top;
  await expect(command.run(undefined, "", undefined)).rejects.toThrow(`"spindle ${words}" does not run on Windows.`);
});
