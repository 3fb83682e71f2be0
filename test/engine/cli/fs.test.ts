import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import * as disk from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Progress } from "../../../cli/commands/fs-progress.js";
import { tempFolder } from "../../support/context.js";
import { cliPath, spindle } from "../../support/submit.js";

/** A working folder with these files, whose name looks like a glob. The home folder is beside it. */
function sandbox(files: Record<string, string | Buffer>) {
  const top = disk.realpathSync(tempFolder());
  const cwd = join(top, "work[1]");
  const at = (name: string) => join(cwd, name);
  for (const [name, content] of Object.entries({ ...files, "../home/kept": "" })) {
    disk.mkdirSync(dirname(at(name)), { recursive: true });
    disk.writeFileSync(at(name), content);
  }
  const env = { HOME: join(top, "home"), HADOOP_CONF_DIR: undefined, YARN_CONF_DIR: undefined };
  return {
    at,
    text: (name: string) => disk.readFileSync(at(name), "utf8"),
    names: (folder = ".") => disk.readdirSync(at(folder), { recursive: true }).sort(),
    fs: (...args: string[]) => spindle(["fs", ...args], { cwd, env }),
    piped(...args: string[]) {
      const child = spawn(process.execPath, [cliPath, "fs", ...args], { cwd, env: { ...process.env, ...env } });
      onTestFinished(() => void child.kill("SIGKILL"));
      return child;
    },
  };
}
const failure = (pattern: RegExp) => ({ code: 1, stderr: expect.stringMatching(pattern) });

test("put and get copy folders, globs and several sources", async () => {
  const large = randomBytes(9 * 2 ** 20);
  const { fs, at, names } = sandbox({ "in/_SUCCESS": "", "in/sub/é #%": large, "a.txt": "a", "b.txt": "b" });
  disk.mkdirSync(at("in/empty"));
  expect(await fs("put", "in", "missing", "*.txt", "out/")).toMatchObject(failure(/missing\nCopied 4 files, 9.0 MiB/));
  expect(names("out")).toEqual(["a.txt", "b.txt", "in", "in/_SUCCESS", "in/empty", "in/sub", "in/sub/é #%"]);
  expect(await fs("get", "-q", "out/in", "back")).toMatchObject({ code: 0, stdout: "", stderr: "" });
  expect(disk.readFileSync(at("back/sub/é #%")).equals(large)).toBe(true);
  expect(await fs("put", "*.txt", "one")).toMatchObject(failure(/Several sources need a folder/));
});

test("only -f replaces a file, and never with itself or a namesake", async () => {
  const { fs, at, text, names } = sandbox({ "x/a": "new", "x/b": "b", "y/a": "other", "out/x/a": "old" });
  disk.chmodSync(at("out/x/a"), 0o600);
  expect(await fs("put", "x", "out")).toMatchObject(failure(/Already exists: .*add -f/));
  expect([names("out/x"), text("out/x/a")]).toEqual([["a"], "old"]);
  expect(await fs("put", "-f", "x/a", "y/a", "out/x")).toMatchObject(failure(/Both .* would be/));
  expect([text("out/x/a"), disk.statSync(at("out/x/a")).mode & 0o777]).toEqual(["new", 0o600]);
  expect(await fs("put", "-f", "x", "x/inner")).toMatchObject(failure(/into itself/));
});

test("pipes and loops of links are refused", async () => {
  const { fs, at } = sandbox({ "loop/a": "" });
  disk.symlinkSync(".", at("loop/again"));
  execFileSync("mkfifo", [at("pipe")]);
  expect(await fs("put", "loop", "pipe", "out/")).toMatchObject(failure(/folder that holds it.*a pipe or a device/s));
  expect(disk.existsSync(at("out"))).toBe(false);
});

test("stdin is stored whole, or not at all when interrupted", async () => {
  const { piped, names, text } = sandbox({ file: "old" });
  const interrupted = piped("put", "-f", "-", "file");
  interrupted.stdin.write("half");
  await vi.waitFor(() => expect(names().map(text)).toEqual(["half", "old"]), { timeout: 60_000 });
  interrupted.kill("SIGINT");
  expect((await once(interrupted, "exit"))[0]).toBe(130);
  expect(names().map(text)).toEqual(["old"]);
  const whole = piped("put", "-f", "-", "file");
  whole.stdin.end("new");
  expect((await once(whole, "exit"))[0]).toBe(0);
  expect(names().map(text)).toEqual(["new"]);
});

test("ls, cat and mkdir", async () => {
  const { fs, at, names } = sandbox({ "d/a": "1\n", "d/b": "22\n", "d/sub/c": "" });
  const { stdout } = await fs("ls", "-R", "-h", "d");
  expect(stdout.split("\n").map((line) => line.split(`file://${at("d")}/`)[1] ?? "")).toEqual([
    "a",
    "b",
    "sub",
    "sub/c",
    "",
  ]);
  expect(stdout).toMatch(/^- +2 B \d{4}-\d\d-\d\d \d\d:\d\d file:/);
  expect(JSON.parse((await fs("ls", "--json", "d/b")).stdout)).toMatchObject([{ name: "b", size: 3 }]);
  expect(await fs("get", "d/*", "-")).toMatchObject({ ...failure(/Is a folder/), stdout: "1\n22\n" });
  expect(await fs("mkdir", "d", "x/y", "d/sub/new")).toMatchObject(failure(/Already exists.*add -p/s));
  expect((await fs("mkdir", "-p", "d", "d/sub/p/q")).code).toBe(0);
  expect(names("d/sub")).toEqual(["c", "new", "p", "p/q"]);
});

test("rm removes what is named and no more", async () => {
  const { fs, at, names } = sandbox({ "d/a": "", "f[1]": "", f1: "", "x.log": "", "../work1/y.log": "" });
  disk.symlinkSync("d", at("link"));
  disk.symlinkSync("nothing", at("broken"));
  disk.symlinkSync("..", at("up"));
  const refused = await fs("rm", "-rf", ".", "..", "../home", "up/home", "");
  expect(refused).toMatchObject(failure(/^(spindle: Refusing.*\n){4}spindle: A path cannot be empty/));
  const mixed = await fs("rm", "d", "missing", "f[1]", "*.log", "link", "broken", "up");
  expect(mixed).toMatchObject(failure(/add -r.*No such file/s));
  expect([names(), names("../work1"), names("../home")]).toEqual([["d", "d/a", "f1"], ["y.log"], ["kept"]]);
  expect((await fs("rm", "-R", "-f", "d", "missing")).code).toBe(0);
  expect(names()).toEqual(["f1"]);
});

test.each([
  [true, "\r\x1b[K1.0 KiB of 4.0 KiB (25%), 0 of 2 files, 5.0 KiB/s"],
  [false, "1.0 KiB of 4.0 KiB (25%), 0 of 2 files, 205 B/s\n"],
])("progress, with a terminal: %s", (isTTY, line) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const written = [];
  const progress = new Progress({ isTTY, write: (text) => written.push(text) }, 2, 4096);
  progress.bytes = 1024;
  vi.advanceTimersToNextTimer();
  progress.stop();
  expect([written[0], written.at(-1)]).toEqual([line, "Stopped after 0 files of 2\n"]);
});
