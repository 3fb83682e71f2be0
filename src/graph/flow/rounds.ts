import { log, type SparkContext, sessionOf } from "../../core/internal.js";
import type { Blocks, Mail } from "./blocks.js";

/** How often state goes through a shuffle, after which it no longer needs the rounds before. */
const shuffleEvery = 8;
/** How often state is written to the checkpoint folder, if there is one. A lost executor costs at most that many rounds. */
const checkpointEvery = 6 * shuffleEvery;

/** Keeps the memory, the disk space and the plans of a loop from growing with its rounds. */
export class Rounds {
  /** How many have finished. */
  count = 0;
  private mail: Mail<unknown>[][] = [[]];
  private current: Blocks<unknown>[] = [];
  private previous: Blocks<unknown>[] = [];
  private checkpoints: string[] = [];

  constructor(
    private readonly name: string,
    private readonly context: SparkContext,
    private readonly signal?: AbortSignal,
  ) {}

  /** Marks mail as this round's, to be deleted once later rounds no longer lean on it. */
  post<P>(mail: Mail<P>): Mail<P> {
    this.mail[0].push(mail);
    return mail;
  }

  /** Marks blocks as this round's state, which is kept until the next round has finished. */
  keep<T>(blocks: Blocks<T>): Blocks<T> {
    this.current.push(blocks.keep());
    const isDue = (this.count + 1) % checkpointEvery === 0;
    if (isDue && this.context.getCheckpointDir() !== undefined) blocks.rdd.checkpoint();
    return blocks;
  }

  /** The last round's state, for this round to build on. */
  carry<T>(blocks: Blocks<T>): Blocks<T> {
    if (this.count === 0 || this.count % shuffleEvery !== 0) return blocks;
    const shuffled = blocks.throughShuffle();
    this.post(shuffled.mail);
    return shuffled.blocks;
  }

  /** Runs the round, and gives the number of vertices that have something to pass on. */
  async finish(state: Blocks<{ readonly ids: unknown; readonly activeCount?: number }>): Promise<number> {
    const active = await state
      .total((block) => block.activeCount ?? 0, this.signal)
      .catch((error) => {
        this.end();
        throw error;
      });
    log.info(`${this.name}: round ${++this.count} has ended.`, { active });
    await this.replaceCheckpoints();
    for (const blocks of this.previous) blocks.rdd.unpersist();
    [this.previous, this.current] = [this.current, []];
    if (this.mail.unshift([]) > shuffleEvery + 3) this.discard(this.mail.pop() ?? []);
    return active;
  }

  /** Frees all state but `result`. */
  end(result?: Blocks<unknown>): void {
    for (const blocks of [...this.previous, ...this.current]) if (blocks !== result) blocks.rdd.unpersist();
  }

  private discard(mail: readonly Mail<unknown>[]): void {
    const { shuffles } = sessionOf(this.context).driver;
    for (const { shuffle } of mail) if (shuffle?.state.wasCompleted) shuffles.discardOutput(shuffle);
  }

  private async replaceCheckpoints(): Promise<void> {
    const written = this.current.flatMap(({ rdd }) => rdd.getCheckpointFile() ?? []);
    if (written.length === 0) return;
    for (const folder of this.checkpoints) await this.context.fs.delete(folder, { recursive: true });
    this.checkpoints = written;
  }
}
