import { formatBytes, formatCount, formatDuration } from "../../src/monitoring/ui/format.js";

export interface ProgressStream {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

const clearLine = "\r\x1b[K";

/** A terminal gets one line that is redrawn, and a log gets a line now and then. */
export class Progress {
  bytes = 0;
  files = 0;
  private readonly start = performance.now();
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly stream: ProgressStream | undefined,
    private readonly totalFiles: number,
    /** Undefined for a stream. */
    private readonly totalBytes: number | undefined,
  ) {
    this.timer = setInterval(() => this.draw(), stream?.isTTY ? 200 : 5000);
  }

  stop(): void {
    clearInterval(this.timer);
    if (this.stream?.isTTY) this.stream.write(clearLine);
    const files = `${formatCount(this.files)} ${this.files === 1 ? "file" : "files"}`;
    const time = formatDuration(performance.now() - this.start);
    const isDone = this.files === this.totalFiles;
    this.stream?.write(
      isDone
        ? `Copied ${files}, ${formatBytes(this.bytes)}, in ${time}\n`
        : `Stopped after ${files} of ${formatCount(this.totalFiles)}\n`,
    );
  }

  private draw(): void {
    const { stream, bytes, totalBytes } = this;
    const share = totalBytes ? ` of ${formatBytes(totalBytes)} (${Math.floor((100 * bytes) / totalBytes)}%)` : "";
    const rate = formatBytes((1000 * bytes) / Math.max(1, performance.now() - this.start));
    const line = `${formatBytes(bytes)}${share}, ${formatCount(this.files)} of ${formatCount(this.totalFiles)} files, ${rate}/s`;
    stream?.write(stream.isTTY ? clearLine + line.slice(0, (stream.columns || 80) - 1) : `${line}\n`);
  }
}
