import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { onTestFinished, vi } from "vitest";
import { ensureSystemPackages } from "../../scripts/setup/system-packages.js";
import { cliPath } from "./submit.js";

const esc = "\x1b";
export const keys = { enter: "\r", tab: "\t", up: `${esc}[A`, ctrlC: "\x03", ctrlD: "\x04" };

/** They are drawn between saving and restoring the cursor, and erased again. */
const progressBars = new RegExp(`${esc}7[^]*?${esc}8`, "g");
const prompt = /(spindle|sql \(\w+\))> .*/s;
/** Python's `pty` makes the same real terminal on every Unix. The size is set first, since it starts as 0 by 0. */
const inTerminal = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";
const sized = ["sh", "-c", 'stty rows 50 cols 200 && exec "$@"', "sh"];

/** `spindle shell` or `spindle sql` on a real terminal, for the running test. Its history is kept in `folder`. */
export async function openShell(folder: string, flags: string[], env = {}, command = "shell") {
  ensureSystemPackages([{ name: "python3", provides: "python3" }]);
  const child = spawn("python3", ["-c", inTerminal, ...sized, process.execPath, cliPath, command, ...flags], {
    cwd: folder,
    env: { ...process.env, TERM: "xterm", SPINDLE_HISTORY: join(folder, "history"), ...env },
    stdio: ["pipe", "pipe", "inherit"],
  });
  const exit = once(child, "close").then(([status]) => status);
  onTestFinished(async () => {
    child.kill();
    await exit;
  });
  let unread = "";
  child.stdout.setEncoding("utf8").on("data", (text) => {
    unread += text;
  });

  /** Waits for text, and returns all that was shown since the last wait. */
  const shows = (pattern: RegExp): Promise<string> =>
    vi.waitFor(
      () => {
        const shown = stripVTControlCharacters(unread.replace(progressBars, "")).replaceAll("\r", "");
        if (!pattern.test(shown)) throw new Error(`The terminal does not show ${pattern}, but:\n${shown}`);
        unread = "";
        return shown;
      },
      { timeout: 100_000, interval: 10 },
    );
  const type = (text: string): void => void child.stdin.write(text);
  /** Types a line, and returns what is shown between it and the next prompt. */
  const enter = async (line: string): Promise<string> => {
    type(line + keys.enter);
    const shown = await shows(/\n.*(spindle|sql \(\w+\))> /s);
    return shown
      .slice(shown.indexOf("\n") + 1)
      .replace(prompt, "")
      .trim();
  };
  return { greeting: await shows(prompt), type, shows, enter, exit };
}
