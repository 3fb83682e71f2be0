import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import type { Command } from "./launch.js";

/** What an engine's program prints. Its lines of results are shown as they come. */
export async function outputOf(engine: string, { file, args, environment }: Command, cwd?: string): Promise<string> {
  console.error(`Running ${engine}`);
  const child = spawn(file, args, { cwd, env: { ...process.env, ...environment }, stdio: ["ignore", "pipe", "pipe"] });
  let stdout = "";
  createInterface(child.stdout).on("line", (line) => {
    stdout += `${line}\n`;
    if (line.startsWith("RESULT ")) console.error(line);
  });
  const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, "close")]);
  if (status !== 0) throw new Error(`${engine} failed:\n${stderr.replace(/^\tat .*\n/gm, "").slice(-4000)}`);
  return stdout;
}
