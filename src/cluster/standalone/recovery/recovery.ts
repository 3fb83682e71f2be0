/** Where masters store their records, and how they agree on which of them leads. */
export interface Recovery {
  /** For messages. */
  readonly place: string;
  /** Resolves once this master may lead. Rejects only for what waiting does not cure. */
  awaitLead(): Promise<void>;
  /** False before any other master can start to lead. */
  isLeading(): boolean;
  /** By name. */
  readAll(): Promise<Map<string, Buffer>>;
  /** Undefined deletes the record. Resolves once it would survive a crash. */
  write(name: string, content: Buffer | undefined): Promise<void>;
  /** Lets another master lead at once. */
  close(): Promise<void>;
}

/** For the only master of a cluster, when it stores nothing. */
export const noRecovery: Recovery = {
  place: "memory",
  awaitLead: async () => {},
  isLeading: () => true,
  readAll: async () => new Map(),
  write: async () => {},
  close: async () => {},
};
