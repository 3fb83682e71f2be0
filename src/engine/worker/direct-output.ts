import { fstatSync, writeSync } from "node:fs";
import { isatty, WriteStream } from "node:tty";
import { codeOf } from "../../base/util/errors.js";
import { isWindows } from "../../base/util/platform.js";
import { eraseBelow } from "../../base/util/status-area.js";

const pause = new Int32Array(new SharedArrayBuffer(4));

function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      // Anything but a full pipe means that nobody is reading, which is no reason to fail a task.
      if (codeOf(error) !== "EAGAIN") return;
      Atomics.wait(pause, 0, 0, 1);
    }
  }
}

/** Node queues a thread's output until the thread is idle; a task's `console.log` should show at once. */
export function writeOutputDirectly(): void {
  for (const [descriptor, stream] of [[1, process.stdout] as const, [2, process.stderr] as const]) {
    // A local executor shares the terminal with the driver's progress bars, which must make way.
    const isTerminal = isWindows ? isatty(descriptor) : fstatSync(descriptor).isCharacterDevice();
    const hasBars = process.env.TERM !== "dumb" && isTerminal;
    // A Windows console would read plain bytes in its own code page. Its stream converts them, and writes at once too.
    const terminal = isWindows && isTerminal ? new WriteStream(descriptor).on("error", () => {}) : undefined;
    const write = (bytes: Uint8Array): unknown => (terminal ? terminal.write(bytes) : writeAll(descriptor, bytes));
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      const encoding = typeof rest[0] === "string" ? (rest[0] as BufferEncoding) : "utf8";
      if (hasBars) write(Buffer.from(eraseBelow));
      write(typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk);
      const callback = rest.at(-1);
      if (typeof callback === "function") callback();
      return true;
    };
  }
}
