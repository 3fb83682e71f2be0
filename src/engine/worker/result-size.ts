import { SpindleError } from "../../base/util/errors.js";

export class ResultTooLargeError extends SpindleError {
  constructor(limitBytes: number) {
    super(
      `The results of this action are larger than spark.driver.maxResultSize (${Math.round(limitBytes / 2 ** 20)}m). ` +
        "Save them to files, read them with toLocalIterator, or raise that setting.",
    );
  }
}
