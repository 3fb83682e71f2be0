import { readReply } from "../../hadoop/http.js";
import { ConnectionError } from "../../hadoop/http-errors.js";
import type { Method, RequestBody } from "../../hadoop/http-transport.js";
import { FileError } from "../file-error.js";
import type { NameNodes, Query } from "./name-nodes.js";
import { Refusal } from "./refusal.js";

/** The attempts to move one file's data. Each asks the NameNode for a DataNode other than those that just failed. */
export class Transfer {
  constructor(private readonly nameNodes: NameNodes) {}

  /** Ends only after exactly `length` bytes, if that is given. */
  async *download(path: string, offset: number, length?: number): AsyncGenerator<Uint8Array> {
    const { url, target, reply } = await this.locate("GET", path, { op: "OPEN", offset, length });
    try {
      const { status, body } = target ? await this.nameNodes.follow(url, path, { method: "GET", url: target }) : reply;
      let remaining = length ?? Infinity;
      for await (const chunk of body) {
        remaining -= chunk.length;
        if (status !== 200 || remaining < 0) throw new FileError("EIO", path, "the reply is not the range asked for");
        yield chunk;
      }
      if (length !== undefined && remaining > 0)
        throw new ConnectionError(`${new URL(target ?? url).origin} ended a read early`, "ECONNRESET");
    } catch (error) {
      throw this.blame(target, error);
    }
  }

  /** The DataNode is found first, so that a caller can retry that step and the next one differently. */
  async prepareUpload(method: Method, path: string, query: Query): Promise<(body: RequestBody) => Promise<void>> {
    const { url, target, reply } = await this.locate(method, path, query);
    if (!target) {
      await readReply(reply);
      throw new FileError("EIO", path, `${new URL(url).origin} did not say where to send the data`);
    }
    return async (body) => {
      try {
        const headers = { "Content-Type": "application/octet-stream" };
        const { status } = await readReply(
          await this.nameNodes.follow(url, path, { method, url: target, headers, body }),
        );
        if (status >= 300) throw new FileError("EIO", path, `${new URL(target).origin} redirected the data again`);
      } catch (error) {
        throw this.blame(target, error);
      }
    };
  }

  private async locate(method: Method, path: string, query: Query): ReturnType<NameNodes["locate"]> {
    const { failedDataNodes } = this.nameNodes;
    const excludedatanodes = await failedDataNodes.exclusions();
    try {
      return await this.nameNodes.locate(method, path, { ...query, excludedatanodes });
    } catch (error) {
      if (!excludedatanodes || !(error instanceof Refusal) || error.remedy === "failover" || error.code !== "EIO")
        throw error;
      // There may be no other DataNode, and the failed ones may be back.
      failedDataNodes.clear();
      return this.nameNodes.locate(method, path, query);
    }
  }

  private blame(target: string | undefined, error: unknown): unknown {
    if (target && error instanceof ConnectionError) this.nameNodes.failedDataNodes.add(new URL(target).hostname);
    return error;
  }
}

const replayBytes = 8 * 1024 * 1024;

/** A stream to upload whose start is remembered, so that an upload which fails early can begin again. */
export class ReplayableContent {
  private readonly source: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  private remembered: Uint8Array[] | undefined = [];
  private rememberedBytes = 0;
  private pulling: Promise<Uint8Array | undefined> | undefined;
  private ended = false;
  private attempt = 0;
  /** Set if the source threw. The upload then ends normally, so that the file is closed before it is deleted. */
  sourceFailure: { error: unknown } | undefined;

  constructor(private readonly content: Uint8Array | AsyncIterable<Uint8Array>) {
    this.source = content instanceof Uint8Array ? [content].values() : content[Symbol.asyncIterator]();
  }

  /** The content from its start, or undefined if too much has gone by. Earlier streams yield no more. */
  async rewind(): Promise<AsyncIterable<Uint8Array> | undefined> {
    const attempt = ++this.attempt;
    await this.pulling;
    return this.remembered && this.stream(attempt, [...this.remembered]);
  }

  /** Lets an unfinished source free what it holds, without waiting for a chunk that it may be working on. */
  close(): void {
    this.attempt++;
    if (!this.ended) Promise.resolve(this.source.return?.()).catch(() => {});
  }

  private async *stream(attempt: number, start: Uint8Array[]): AsyncGenerator<Uint8Array> {
    yield* start;
    while (!this.ended && attempt === this.attempt) {
      this.pulling = this.pull();
      const chunk = await this.pulling;
      if (chunk) yield chunk;
    }
  }

  private async pull(): Promise<Uint8Array | undefined> {
    try {
      const { done, value } = await this.source.next();
      this.ended = done === true;
      if (done) return undefined;
      this.rememberedBytes += value.length;
      if (this.rememberedBytes > replayBytes && value !== this.content) this.remembered = undefined;
      this.remembered?.push(value);
      return value;
    } catch (error) {
      this.ended = true;
      this.sourceFailure = { error };
      return undefined;
    }
  }
}
