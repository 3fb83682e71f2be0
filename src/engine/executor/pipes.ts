import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import type { HostCaller, HostService } from "../../base/task/environment.js";

export interface PipeStart {
  readonly command: readonly string[];
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** Gives the command `input`, or the end of its input if that is null. */
export interface PipeRequest {
  readonly id: number;
  readonly input?: string | null;
}

export interface PipeReply {
  readonly output: string;
  readonly wantsInput: boolean;
  readonly ended?: { readonly code: number | null; readonly signal: string | null; readonly errorText: string };
}

const keptErrorCharacters = 2000;
const mostHeldCharacters = 1 << 16;
/** The thread gets an answer at least this often, so that it hears when its task is killed. */
const longestWaitMs = 100;

class RunningCommand {
  private output = "";
  private errorText = "";
  private ended: PipeReply["ended"];
  private wake = (): void => {};

  constructor(private readonly child: ChildProcessWithoutNullStreams) {
    // A command such as `head` may stop reading; its exit code says whether that was meant.
    child.stdin.on("error", () => {}).on("drain", () => this.wake());
    child.stdout.setEncoding("utf8").on("data", (text: string) => {
      this.output += text;
      if (this.output.length > mostHeldCharacters) child.stdout.pause();
      this.wake();
    });
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      process.stderr.write(text);
      this.errorText = (this.errorText + text).slice(-keptErrorCharacters);
    });
    child.on("close", (code, signal) => {
      this.ended = { code, signal, errorText: this.errorText };
      this.wake();
    });
  }

  private get wantsInput(): boolean {
    return this.child.stdin.writable && !this.child.stdin.writableNeedDrain;
  }

  async exchange(input: PipeRequest["input"]): Promise<PipeReply> {
    if (input === null) this.child.stdin.end();
    else if (input !== undefined) this.child.stdin.write(input);
    if (this.output === "" && !this.ended && !this.wantsInput) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, longestWaitMs);
        this.wake = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
    const { output, wantsInput, ended } = this;
    this.output = "";
    this.child.stdout.resume();
    return { output, wantsInput, ended };
  }
}

/** Runs the commands of `pipe` here, so that a task can read their lines synchronously, and only as far as it needs. */
export function createPipeService(): HostService {
  const running = new Map<number, RunningCommand>();
  let count = 0;
  return {
    async "pipe.start"({ command, env }: PipeStart, caller: HostCaller): Promise<number> {
      const child = spawn(command[0], command.slice(1), { env });
      const id = count++;
      caller.onTaskEnd(() => {
        running.delete(id);
        child.kill("SIGKILL");
        for (const stream of [child.stdin, child.stdout, child.stderr]) stream?.destroy();
      });
      await once(child, "spawn");
      running.set(id, new RunningCommand(child));
      return id;
    },
    "pipe.exchange": ({ id, input }: PipeRequest) => (running.get(id) as RunningCommand).exchange(input),
  };
}
