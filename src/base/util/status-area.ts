// Lines that stay at the bottom of the terminal while everything else scrolls above them. The cursor rests above
// them, where the program left it, so other output lands in its usual place, even in the middle of a line.
export const eraseBelow = "\x1b[J";
const lineDown = "\x1bD";
const saveCursor = "\x1b7";
const restoreCursor = "\x1b8";

let restoreWriters: (() => void)[] = [];

/** Erases the area before the stream's next write. The next `drawStatus` brings it back. */
function eraseBeforeWrite(stream: NodeJS.WriteStream): () => void {
  const { write } = stream;
  const intercept = (...parts: unknown[]): boolean => {
    eraseStatus();
    return Reflect.apply(write, stream, parts);
  };
  stream.write = intercept;
  return () => {
    if (stream.write === intercept) stream.write = write;
  };
}

function release(): boolean {
  if (restoreWriters.length === 0) return false;
  for (const restore of restoreWriters) restore();
  restoreWriters = [];
  process.off("exit", eraseStatus);
  return true;
}

export function eraseStatus(): void {
  if (release()) process.stderr.write(eraseBelow);
}

/** Replaces the area's lines. Each must fit the terminal's width. */
export function drawStatus(lines: readonly string[]): void {
  if (lines.length === 0) {
    eraseStatus();
    return;
  }
  release();
  const makeRoom = `${lineDown.repeat(lines.length)}\x1b[${lines.length}A`;
  const text = lines.map((line) => `\r\n${line}`).join("");
  process.stderr.write(eraseBelow + makeRoom + saveCursor + text + restoreCursor);
  restoreWriters = [process.stdout, process.stderr].filter((stream) => stream.isTTY).map(eraseBeforeWrite);
  process.on("exit", eraseStatus);
}
