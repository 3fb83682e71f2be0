import { SpindleError } from "../../base/util/errors.js";

/** A request that cannot be answered, and the status that says so. */
export class HttpError extends SpindleError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function notFound(what: string): never {
  throw new HttpError(404, `There is no ${what}.`);
}
