import { SpindleError } from "../../../../base/util/errors.js";
import { type HadoopHttp, readReply } from "../../../../io/hadoop/http.js";
import { remoteException } from "../../../../io/hadoop/http-errors.js";
import { ByteStream } from "./byte-stream.js";

const firstWindowBytes = 8192;
const timeoutMs = 20_000;

/** The log is not on its node: not yet, or no longer. */
export class AbsentLogError extends SpindleError {}

/** The header's lines up to the length, which is the whole file's. */
async function readLength(body: ByteStream): Promise<number> {
  for (;;) {
    const length = /^LogLength:\s*(\d+)/.exec(await body.line());
    if (length) return Number(length[1]);
  }
}

/** What a container's log holds from `offset` on. `origin` is its NodeManager's web server. */
export async function* readNodeLog(
  http: HadoopHttp,
  log: { readonly origin: string; readonly containerId: string; readonly name: string },
  offset: number,
): AsyncGenerator<Buffer> {
  const url = `${log.origin}/ws/v1/node/containers/${log.containerId}/logs/${log.name}`;
  // A NodeManager serves a file's last N bytes, but not the bytes from an offset.
  for (let window = offset === 0 ? Number.POSITIVE_INFINITY : firstWindowBytes; ; ) {
    const query = { size: Number.isFinite(window) ? -window : undefined };
    const reply = await http.stream({ method: "GET", url, query, headers: { Accept: "text/plain" }, timeoutMs });
    if (reply.status !== 200) {
      const message = `${log.origin} says: ${remoteException(await readReply(reply)).message}`;
      throw reply.status === 403 ? new SpindleError(message) : new AbsentLogError(message);
    }
    const body = new ByteStream(reply.body, `The reply of ${log.origin}`);
    try {
      const length = await readLength(body);
      const start = Math.max(0, length - window);
      if (start > offset) {
        window = 2 * (length - offset);
        continue;
      }
      if (length > offset) {
        while ((await body.line()) !== "LogContents:");
        await body.skip(offset - start);
        yield* body.pieces(length - offset);
      }
      // Reading the trailer keeps the connection for the next request.
      await body.skipRest();
      return;
    } finally {
      await body.close();
    }
  }
}
