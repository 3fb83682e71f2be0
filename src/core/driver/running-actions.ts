/** What the driver needs of an action that is under way. */
export interface RunningAction {
  readonly properties: Readonly<Record<string, string>>;
  /** Rejects if it failed. */
  readonly ended: Promise<void>;
  cancel(reason: string): void;
  fail(error: unknown): void;
}

export class RunningActions extends Set<RunningAction> {
  failAll(error: unknown): void {
    for (const action of this) action.fail(error);
  }
}
