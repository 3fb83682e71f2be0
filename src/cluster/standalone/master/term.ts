import type { Connection } from "../../../base/net/index.js";
import { SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { Attachment, ClusterView, Demand, Farewell, Registration, Selection } from "../protocol.js";
import { type ApplicationDescription, applicationIdPattern, type Exit } from "../records.js";
import type { RecordFormat } from "../recovery/format.js";
import type { Recovery } from "../recovery/recovery.js";
import type { Master, MasterEvent } from "./machine.js";
import type { Effects, Link } from "./state.js";

const tickMs = 250;

function checked(application: ApplicationDescription): ApplicationDescription {
  if (applicationIdPattern.test(application.id)) return application;
  throw new SpindleError(`"${application.id}" is not an application's id.`);
}

/** One spell of leading: feeds a `Master` its events, stores what they change, and only then tells anybody. */
export class Term {
  private readonly connections = new Map<Link, Connection>();
  private readonly ticker: NodeJS.Timeout;
  /** The states last logged, by id. */
  private readonly logged = new Map<string, string>();
  private writes = new Map<string, Buffer | undefined>();
  private afterWrites: (() => void)[] = [];
  private flushing: Promise<void> | undefined;
  private lastLink = 0;
  private isOver = false;

  constructor(
    private readonly master: Master,
    private readonly recovery: Recovery,
    private readonly format: RecordFormat,
    private readonly onFailure: (error: unknown) => void,
  ) {
    this.ticker = setInterval(() => this.post({ kind: "tick", elapsedMs: tickMs }), tickMs);
  }

  /** Asked before every step, since this process may have been frozen for longer than it was sure to lead. */
  get isLeading(): boolean {
    if (!this.isOver && !this.recovery.isLeading()) this.fail(new SpindleError("It could not renew its lead in time."));
    return !this.isOver;
  }

  view(selection: Selection): ClusterView {
    return this.master.view(selection);
  }

  serve(connection: Connection): void {
    const link = ++this.lastLink;
    this.connections.set(link, connection);
    connection.onClose(() => {
      this.connections.delete(link);
      this.post({ kind: "linkClosed", link });
    });
    connection.handle({
      // Not held up by the store: a slow disk is no reason to look for another master.
      heartbeat: () => this.post({ kind: "heartbeat", link }),
      register: (registration: Registration) => this.ask({ kind: "workerRegistered", link, registration }),
      exited: (ended: { key: string; exit: Exit }) => this.post({ kind: "processExited", link, ...ended }),
      leave: () => this.post({ kind: "workerLeft", link }),
      attach: (attachment: Attachment) => {
        checked(attachment.application);
        this.post({ kind: "driverAttached", link, attachment });
      },
      demand: (demand: Demand) => this.post({ kind: "demandChanged", link, demand }),
      detach: (farewell: Farewell) => this.ask({ kind: "driverDetached", farewell }),
      submit: (application: ApplicationDescription) =>
        this.ask({ kind: "submitted", application: checked(application) }),
      kill: (applicationId: string) => this.ask({ kind: "killRequested", applicationId }),
      drain: (workerId: string) => this.ask({ kind: "drainRequested", workerId }),
      describe: (selection: Selection) => this.onceStored(this.view(selection)),
    });
  }

  /** Resolves once nothing more is being written. */
  async end(): Promise<void> {
    this.isOver = true;
    clearInterval(this.ticker);
    for (const connection of this.connections.values()) connection.destroy();
    await this.flushing;
  }

  private fail(error: unknown): void {
    if (this.isOver) return;
    void this.end();
    this.onFailure(error);
  }

  private ask(event: MasterEvent): Promise<undefined> {
    this.post(event);
    return this.onceStored(undefined);
  }

  /** Never settles if the term ends first. The link closes then, and the peer asks the next master. */
  private onceStored<T>(answer: T): Promise<T> {
    return new Promise((resolve) => this.whenStored(() => resolve(answer)));
  }

  private post(event: MasterEvent): void {
    if (!this.isLeading) return;
    const { writes, messages } = this.master.handle(event, Date.now());
    if (writes.size + messages.length === 0) return;
    this.logChanges(writes);
    for (const [id, record] of writes) this.writes.set(id, record && this.format.encode(record));
    this.whenStored(() => {
      for (const { link, method, body } of messages) {
        if (method === "disconnect") this.connections.get(link)?.destroy();
        else this.connections.get(link)?.send(method, body);
      }
    });
  }

  private whenStored(action: () => void): void {
    this.afterWrites.push(action);
    this.flushing ??= this.flush().catch((error) => this.fail(error));
  }

  /** The events that come during one round of writes share the next. */
  private async flush(): Promise<void> {
    await Promise.resolve();
    while (this.afterWrites.length > 0 && this.isLeading) {
      const { writes, afterWrites } = this;
      this.writes = new Map();
      this.afterWrites = [];
      const results = await Promise.allSettled([...writes].map(([id, bytes]) => this.recovery.write(id, bytes)));
      for (const result of results) if (result.status === "rejected") throw result.reason;
      if (this.isLeading) for (const action of afterWrites) action();
    }
    this.flushing = undefined;
  }

  private logChanges(writes: Effects["writes"]): void {
    for (const [id, record] of writes) {
      const state = record && ("state" in record ? record.state : (record.end?.state ?? "ACCEPTED"));
      if (state && state !== this.logged.get(id)) log.notice(`${id} is ${state}.`);
      if (state) this.logged.set(id, state);
      else this.logged.delete(id);
    }
  }
}
