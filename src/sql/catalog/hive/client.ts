import { messageOf, SpindleError } from "../../../core/internal.js";
import type { Connection, Endpoint } from "./connection.js";
import { logIn } from "./login.js";
import { type Reply, read, type Struct, type Wire, wire } from "./thrift.js";

/** The metastore ran a call and refused it. */
export class MetastoreError extends SpindleError {
  override name = "MetastoreError";

  constructor(
    readonly method: string,
    /** Which of the method's declared exceptions it is, from 1. It is 0 for a method that the server lacks. */
    readonly exception: number | undefined,
    detail: string,
  ) {
    super(`The Hive metastore refused ${method}: ${detail}`);
  }
}

const unknownMethod = 1;

/** Calls the first of several metastores that answers. */
export class MetastoreClient {
  private connection: Connection | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly endpoints: readonly Endpoint[],
    private readonly user: string,
  ) {}

  private async connected(): Promise<Connection> {
    if (this.connection?.isOpen) return this.connection;
    const faults: string[] = [];
    for (const endpoint of this.endpoints) {
      try {
        this.connection = await logIn(endpoint, this.user);
        return this.connection;
      } catch (error) {
        faults.push(messageOf(error));
      }
    }
    throw new SpindleError(`Cannot reach the Hive metastore that hive.metastore.uris names. ${faults.join("; ")}`);
  }

  /** A call that changes something is sent once, after one that shows the connection to be alive. */
  private async send(method: string, args: Struct): Promise<Reply> {
    const isRead = method.startsWith("get_");
    if (!isRead && this.connection) await this.send("get_database", { 1: wire.text("default") });
    for (let isRetry = false; ; isRetry = true) {
      const connection = await this.connected();
      try {
        return await connection.call(method, args);
      } catch (error) {
        if (isRead && !isRetry) continue;
        throw new SpindleError(
          `Lost the Hive metastore during ${method}${isRead ? "" : ", which may or may not have happened"}: ${messageOf(error)}`,
        );
      }
    }
  }

  /** The arguments are the method's, in order. */
  async call(method: string, ...args: (Wire | undefined)[]): Promise<Wire | undefined> {
    const sent = this.turn.then(() => this.send(method, Object.fromEntries(args.map((arg, at) => [at + 1, arg]))));
    this.turn = sent.catch(() => {});
    const { isFault, body } = await sent;
    if (isFault)
      throw new MetastoreError(method, read.whole(body[2]) === unknownMethod ? 0 : undefined, read.text(body[1]) ?? "");
    const thrown = Object.keys(body)
      .map(Number)
      .find((id) => id !== 0);
    if (thrown) throw new MetastoreError(method, thrown, read.text(read.struct(body[thrown])[1]) ?? "no reason given");
    return body[0];
  }
}

/** Gives undefined in place of one of a call's declared exceptions. */
export async function unless<T>(exception: number, call: Promise<T>): Promise<{ value: T } | undefined> {
  try {
    return { value: await call };
  } catch (error) {
    if (error instanceof MetastoreError && error.exception === exception) return undefined;
    throw error;
  }
}
